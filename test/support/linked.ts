import type { ImportOptions } from '../../daemon/index.js';
import { newStore } from './peers.js';
import { newTree, readTree, type Tree, writeTree } from './tree.js';

/** A store whose collection `docs` is linked to a new folder. As a peer, it is `store.folder`. */
export async function linkedPeer(tree: Tree, options: ImportOptions = {}) {
  const [store, path] = [await newStore(), newTree(tree)];
  await store.import('docs', path, { link: true, ...options });
  return { store, path, read: () => readTree(path), write: (more: Tree) => writeTree(path, more) };
}

export type LinkedPeer = Awaited<ReturnType<typeof linkedPeer>>;
