// The examples in the README and the docs, run as they are written.

import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { expect, onTestFinished, test } from 'vitest';
import { readConfig } from '../../cli/config.js';
import { MAIN } from '../support/peers.js';
import { scratch } from '../support/scratch.js';
import { writeTree } from '../support/tree.js';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));

function blocksIn(page: string, language: string) {
  const text = readFileSync(join(ROOT, page), 'utf8');
  return [...text.matchAll(new RegExp(`^\`\`\`${language}\n([^]*?)^\`\`\``, 'gm'))].map(([, code]) => code);
}

/** A folder in which `setsync` is installed, and whose user has no store yet. */
function newHome() {
  const cwd = scratch();
  mkdirSync(join(cwd, 'node_modules/.bin'), { recursive: true });
  symlinkSync(ROOT, join(cwd, 'node_modules/setsync'));
  symlinkSync(MAIN, join(cwd, 'node_modules/.bin/setsync'));
  return { cwd, env: { HOME: cwd, PATH: `${join(cwd, 'node_modules/.bin')}:${process.env.PATH}` } };
}

test("the README's first steps sync an edit back to the served folder", async () => {
  const home = newHome();
  const [, first, second] = blocksIn('README.md', 'sh');
  // A free port, so that the test does not meet a real daemon.
  const daemon = spawn(
    'sh',
    ['-ec', `${first.trim().replace('setsync serve', 'exec setsync serve')} --port 0`],
    home,
  );
  onTestFinished(async () => void (daemon.kill() && (await once(daemon, 'exit'))));
  const [greeting] = await once(createInterface(daemon.stdout), 'line');

  const script = second.replaceAll('ws://127.0.0.1:7423', /ws:\S+/.exec(greeting)![0]);
  expect((await promisify(execFile)('sh', ['-ec', script], home)).stdout).toMatch(/hello\nagain\n$/);
});

test.each(blocksIn('docs/api.md', 'js').map((code, i) => [i + 1, code]))(
  'example %i of the API page prints what it says',
  async (_, code) => {
    const home = newHome();
    writeFileSync(join(home.cwd, 'example.mjs'), code);
    const promised = [...code.matchAll(/console\.log.*\/\/ (.*)/g)].map(([, line]) => `${line}\n`);
    expect(promised.length).toBeGreaterThan(0);
    expect((await promisify(execFile)(process.execPath, ['example.mjs'], home)).stdout).toBe(
      promised.join(''),
    );
  },
);

test('the config file on the operations page is valid', async () => {
  const folder = writeTree(scratch(), {
    'setsync.json': blocksIn('docs/operations.md', 'json')[0],
    'office.token': 'secret\n',
  });
  expect(await readConfig(join(folder, 'setsync.json'))).toMatchObject({
    bwlimit: 512_000,
    peers: [{ token: 'secret' }],
  });
});
