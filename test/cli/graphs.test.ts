import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { forestSample, graphSample } from '../../cli/samples/graphs.js';
import { looksIsomorphic } from '../support/graphs.js';
import { newCli, newStore } from '../support/peers.js';
import { scratch } from '../support/scratch.js';
import { load, saved } from '../support/tables.js';

const lines = (path) => readFileSync(path, 'utf8').trimEnd().split('\n').sort();

it.each(['graph', 'forest'])('reconciles a generated %s in three commands', async (kind) => {
  const [here, there, folder] = [newCli(), newCli(), scratch()];
  const [older, newer] = ['old.edges', 'new.edges'].map((name) => join(folder, name));
  await here.run('generate', kind, older, newer, '-n', '1200', '--edits', '2', '--scramble');
  const before = new Set(lines(older));

  await there.run('import', 'net', newer, '--kind', kind, '--unlabeled');
  const { stdout } = await here.run('pull', 'net', there.store, '--into', older, '--json');
  expect(JSON.parse(stdout).scheme).toBe(kind === 'graph' ? 'growth' : 'blocks');
  expect(looksIsomorphic(await load(older, { kind }), await load(newer, { kind }))).toBe(true);
  expect(lines(older).filter((line) => !before.has(line)).length).toBeLessThanOrEqual(2);
});

it('refuses to generate more than fits', async () => {
  const { status, stderr } = await newCli().run('generate', 'graph', join(scratch(), 'a.edges'), '-p', '1');
  expect([status, stderr]).toEqual([2, expect.stringContaining('lower --vertices')]);
});

it('has samples that differ', () => {
  for (const { older, newer } of [graphSample(), forestSample()]) {
    expect(newer).not.toBe(older);
    expect(newer.split('\n').length).toBe(older.split('\n').length);
  }
});

it('diff says whether graphs are isomorphic, and lists edits in our names', async () => {
  const [ours, theirs] = [await newStore(), await newStore()];
  const { url } = await theirs.serve({ port: 0 });
  const path = saved('theirs.edges', 'x y\ny z\nz w\n');
  await ours.import('g', saved('ours.edges', 'a b\nb c\nc d\n'), { unlabeled: true });
  await theirs.import('g', path, { unlabeled: true });
  expect(await ours.diff('g', url)).toMatchObject({ isomorphic: true, changes: [] });

  writeFileSync(path, 'x y\ny z\nz w\nw x\n');
  await theirs.import('g', path, { unlabeled: true });
  expect(await ours.diff('g', url)).toMatchObject({
    isomorphic: false,
    changes: [{ type: 'added', key: 'a d' }],
  });
  expect(await theirs.push('g', (await ours.serve({ port: 0 })).url)).toMatchObject({
    added: 1,
    scheme: 'exhaustive',
  });
});

it('carries isolated vertices, odd names and large numbers to a peer', async () => {
  const [ours, theirs] = [await newStore(), await newStore()];
  await theirs.import('g', saved('g.csv', 'alone\nx#y,a b,1.10\n1,404647567\n'), { kind: 'graph' });
  await ours.pull('g', (await theirs.serve({ port: 0 })).url);
  const path = join(scratch(), 'out.edges');
  await ours.export('g', path);
  expect(lines(path)).toEqual(['"a b" x#y 1.10', '1 404647567', 'alone']);
});

it('names the vertex of a bad forest, and keeps the collection as it was', async () => {
  const store = await newStore();
  await store.import('f', saved('f.edges', 'r a\n'), { kind: 'forest' });
  await expect(store.import('f', saved('f.edges', 'r b\nx y\ny x\n'))).rejects.toThrow(
    /"x" is its own ancestor/,
  );
  await expect(store.import('f', saved('f.edges', 'r b\nq b\n'))).rejects.toThrow(/"b" has two parents/);
  const path = join(scratch(), 'out.edges');
  await store.export('f', path);
  expect(lines(path)).toEqual(['r a']);
});
