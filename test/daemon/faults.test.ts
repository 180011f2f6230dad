// One sync with every sort of change on both sides, broken at each point in turn.

import { existsSync, readdirSync, rmSync } from 'node:fs';
import { basename, join } from 'node:path';
import { expect, test } from 'vitest';
import { openStore, type Store } from '../../daemon/index.js';
import { LARGE_BODY } from '../../protocol/record.js';
import { isTemporary } from '../../storage/replace-file.js';
import { newCli, TOKEN } from '../support/peers.js';
import { randomBytes } from '../support/random-bytes.js';
import { relayTo } from '../support/relay.js';
import { scratch } from '../support/scratch.js';
import { EMPTY_FOLDER, readTree, symlink, type Tree, writeTree } from '../support/tree.js';
import { hookCalls, systemError } from '../support/write-hooks.js';

const PAGE = randomBytes(1, 3000).toString('hex');
const LARGE = 'x'.repeat(LARGE_BODY + 10);
const START = { page: PAGE, both: 'base', 'old/gone': 'deleted', shift: 'a file' };
const SIDES: Tree[] = [
  { page: `${PAGE} edited`, both: 'left', 'shift/in': 'now a folder', 'old/gone': 'deleted' },
  { page: PAGE, both: 'right', shift: 'a file', 'new/large': LARGE, link: symlink('page') },
];

const open = (folder: string) => openStore({ folder, token: TOKEN });

class Scene {
  private readonly root = scratch();
  readonly paths = ['a', 'b'].map((name) => join(this.root, name));
  readonly folders = this.paths.map((path) => `${path}-store`);

  static async set() {
    const scene = new Scene();
    await scene.withStores(async (stores) => {
      for (const [i, path] of scene.paths.entries()) {
        await stores[i].import('docs', writeTree(path, START), { link: true });
        for (const name of readdirSync(path)) rmSync(join(path, name), { recursive: true });
        writeTree(path, SIDES[i]);
      }
    });
    return scene;
  }

  async withStores<Result>(work: (stores: Store[]) => Promise<Result>) {
    const stores = await Promise.all(this.folders.map(open));
    return work(stores).finally(() => Promise.all(stores.map((store) => store.close())));
  }

  /** The stores verify, every path is old or new, and the next run converges and leaves nothing temporary. */
  async expectRecovery(wanted: Tree, point: string) {
    for (const [i, path] of this.paths.entries()) {
      const held = readTree(path);
      const torn = Object.keys({ ...held, ...wanted, ...SIDES[i] }).filter(
        (name) =>
          ![SIDES[i][name], wanted[name], EMPTY_FOLDER].includes(held[name]) && !isTemporary(basename(name)),
      );
      expect(torn, point).toEqual([]);
    }
    await this.withStores(async (stores) => {
      for (const store of stores) expect((await store.verify())[0].problems, point).toEqual([]);
      await stores[0].sync('docs', this.folders[1]);
    });
    expect(
      this.paths.map((path) => readTree(path)),
      point,
    ).toEqual([wanted, wanted]);
    expect(
      readdirSync(this.root, { recursive: true }).filter((name) => isTemporary(basename(`${name}`))),
      point,
    ).toEqual([]);
  }
}

async function undisturbed() {
  const scene = await Scene.set();
  await scene.withStores(([a, b]) => a.sync('docs', b.folder));
  const wanted = readTree(scene.paths[0]);
  expect(Object.keys(wanted)).toHaveLength(6);
  return wanted;
}

test('a failure at each write in turn', async () => {
  const wanted = await undisturbed();
  let nth = 1;
  for (let reached = true; reached; nth++) {
    const scene = await Scene.set();
    let writes = 0;
    await scene.withStores(async ([a, b]) => {
      const unhook = hookCalls(() => {
        if (++writes === nth) throw systemError('EIO', 'i/o error');
      });
      await a.sync('docs', b.folder).then(unhook, unhook);
    });
    reached = writes >= nth;
    await scene.expectRecovery(wanted, `write ${nth}`);
  }
  expect(nth).toBeGreaterThan(20);
});

test('a cut at each message in turn', async () => {
  const wanted = await undisturbed();
  let cuts = 0;
  for (let [limit, finished] = [0, false]; !finished; cuts++) {
    const scene = await Scene.set();
    await scene.withStores(async ([a, b]) => {
      const relay = await relayTo((await b.serve({ port: 0 })).port);
      relay.cutAfter = limit;
      const failure = await a.sync('docs', relay.url).then(
        () => undefined,
        (error) => error.code,
      );
      expect(['NETWORK', undefined]).toContain(failure);
      // The next run lets through the piece that this one stopped at.
      [limit, finished] = [Math.max(limit + 1, relay.bytes), failure === undefined];
    });
    await scene.expectRecovery(wanted, `cut after ${limit} bytes`);
  }
  expect(cuts).toBeGreaterThan(8);
});

test('SIGKILL at each write in turn, on either side', async () => {
  const wanted = await undisturbed();
  const hooks = new URL('../support/write-hooks.js', import.meta.url);
  let nth = 1;
  for (let killed = true; killed; nth++) {
    const scene = await Scene.set();
    // With a store's folder as the peer, one process makes the writes of both sides.
    const environment = { NODE_OPTIONS: `--import ${hooks}`, KILL_AT_WRITE: `${nth}` };
    killed =
      (await newCli(scene.folders[0]).runWith(environment, 'sync', 'docs', scene.folders[1])).status === -1;
    await scene.expectRecovery(wanted, `kill at write ${nth}`);
  }
  expect(nth).toBeGreaterThan(20);
});

test.each(['daemon', 'client'])('SIGKILL of the %s in the middle of a sync over a socket', async (victim) => {
  const [wanted, scene] = [await undisturbed(), await Scene.set()];
  const daemon = await newCli(scene.folders[1]).serve();
  const relay = await relayTo(daemon.port);
  const client = newCli(scene.folders[0]).start('sync', 'docs', relay.url);
  const doomed = victim === 'daemon' ? daemon : client;
  relay.onReply = (piece) => piece.includes('new/large') && doomed.child.kill('SIGKILL') && doomed.exited;

  expect(await client.exited).toBe(victim === 'daemon' ? 3 : null);
  daemon.child.kill();
  await daemon.exited;
  await scene.expectRecovery(wanted, victim);
  expect(existsSync(join(scene.folders[1], 'daemon.json'))).toBe(victim === 'daemon');
});
