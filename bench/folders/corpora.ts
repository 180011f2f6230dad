// Pairs of published npm package versions.
import {
  existsSync,
  lutimesSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join, relative } from 'node:path';
import { run } from '../support/processes.js';

export interface Pair {
  readonly name: string;
  readonly older: string;
  readonly newer: string;
  readonly content: string;
}

export const PAIRS: readonly Pair[] = [
  { name: 'core-js', older: '3.45.1', newer: '3.46.0', content: 'tiny scripts' },
  { name: 'eslint', older: '9.30.0', newer: '9.31.0', content: 'source code' },
  { name: 'caniuse-db', older: '1.0.30001700', newer: '1.0.30001701', content: 'JSON data' },
  { name: 'rxjs', older: '7.8.1', newer: '7.8.2', content: 'builds and source maps' },
  { name: 'date-fns', older: '4.0.0', newer: '4.1.0', content: 'modules and bundles' },
  { name: 'typescript', older: '5.8.2', newer: '5.8.3', content: 'a few huge files' },
  { name: '@resvg/resvg-wasm', older: '2.6.0', newer: '2.6.2', content: 'a recompiled binary' },
  { name: '@mdi/svg', older: '7.3.67', newer: '7.4.47', content: 'small drawings' },
];

const CACHE = join(tmpdir(), 'setsync-bench-corpora');
/** In seconds since 1970. Any two times will do. */
const [BEFORE, AFTER] = [1_600_000_000, 1_700_000_000];

export interface Contents {
  readonly files: number;
  readonly bytes: number;
  /** Files that are new or differ from the older version's. */
  readonly changed: number;
}

/** Unpacks both versions. Only files that changed get a later time, so that rsync skips the rest unread. */
export async function unpackPair(pair: Pair, older: string, newer: string): Promise<Contents> {
  await unpack(pair.name, pair.older, older);
  await unpack(pair.name, pair.newer, newer);
  for (const file of filesIn(older)) lutimesSync(join(older, file), BEFORE, BEFORE);
  const contents = { files: 0, bytes: 0, changed: 0 };
  for (const file of filesIn(newer)) {
    const bytes = readFileSync(join(newer, file));
    const same = existsSync(join(older, file)) && bytes.equals(readFileSync(join(older, file)));
    lutimesSync(join(newer, file), BEFORE, same ? BEFORE : AFTER);
    contents.files++;
    contents.bytes += bytes.length;
    if (!same) contents.changed++;
  }
  return contents;
}

/** Relative paths, sorted. */
export function filesIn(folder: string): string[] {
  return readdirSync(folder, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => relative(folder, join(entry.parentPath, entry.name)))
    .sort();
}

async function unpack(name: string, version: string, into: string): Promise<void> {
  const tarball = join(CACHE, `${name.replace('@', '').replace('/', '-')}-${version}.tgz`);
  if (!existsSync(tarball)) {
    mkdirSync(CACHE, { recursive: true });
    // A download that is cut short must not pass for a cached one.
    const download = mkdtempSync(join(CACHE, 'download-'));
    const file = await run('npm', ['pack', '--silent', `${name}@${version}`], download);
    renameSync(join(download, file.trim()), tarball);
    rmSync(download, { recursive: true });
  }
  mkdirSync(into, { recursive: true });
  await run('tar', ['-xzf', tarball, '--strip-components=1', '-C', into]);
}
