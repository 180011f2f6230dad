// A folder as a plain object. A value is a file's text, or one of the markers below.

import {
  chmodSync,
  lstatSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  readlinkSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { scratch } from './scratch.js';

export type Tree = Record<string, string>;

export const EMPTY_FOLDER = '<folder>';
export const symlink = (target: string) => `<link>${target}`;
export const executable = (text: string) => `<executable>${text}`;

export function writeTree(root: string, tree: Tree) {
  mkdirSync(root, { recursive: true });
  for (const [name, value] of Object.entries(tree)) {
    const path = join(root, name);
    mkdirSync(value === EMPTY_FOLDER ? path : dirname(path), { recursive: true });
    if (value.startsWith(symlink(''))) symlinkSync(value.slice(symlink('').length), path);
    else if (value !== EMPTY_FOLDER) writeFileSync(path, value.replace(executable(''), ''), 'latin1');
    if (value.startsWith(executable(''))) chmodSync(path, 0o755);
  }
  return root;
}

export function newTree(tree: Tree) {
  return writeTree(join(scratch(), 'docs'), tree);
}

export function readTree(root: string, folder = ''): Tree {
  const entries = readdirSync(join(root, folder)).flatMap((name) => {
    const path = join(folder, name);
    const stats = lstatSync(join(root, path));
    if (stats.isDirectory()) return Object.entries(readTree(root, path));
    if (stats.isSymbolicLink()) return [[path, symlink(readlinkSync(join(root, path)))]];
    const text = readFileSync(join(root, path), 'latin1');
    return [[path, stats.mode & 0o100 ? executable(text) : text]];
  });
  return entries.length === 0 && folder !== '' ? { [folder]: EMPTY_FOLDER } : Object.fromEntries(entries);
}

/** `count` small files. */
export function notes(count: number, text = 'note'): Tree {
  return Object.fromEntries(Array.from({ length: count }, (_, i) => [`note${i}.txt`, `${text} ${i}\n`]));
}
