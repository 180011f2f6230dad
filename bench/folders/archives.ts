// What zstd makes of tar archives: the yardsticks for an update and for a first copy.
import { statSync, writeFileSync } from 'node:fs';
import { run } from '../support/processes.js';
import type { Workspace } from '../support/workspace.js';
import { filesIn } from './corpora.js';

export interface Yardsticks {
  /** `zstd --patch-from`, which has both versions in hand. */
  readonly patch: number;
  /** `tar | zstd -9` of the newer version. */
  readonly archive: number;
}

export async function measureArchives(
  workspace: Workspace,
  older: string,
  newer: string,
): Promise<Yardsticks> {
  const tar = async (folder: string, name: string): Promise<string> => {
    const list = workspace.path(`${name}.list`);
    writeFileSync(list, filesIn(folder).join('\0'));
    // Times and owners would differ from header to header, and setsync does not carry them.
    const plain = ['--mtime=@0', '--owner=0', '--group=0', '--numeric-owner'];
    await run('tar', ['-cf', workspace.path(name), ...plain, '-C', folder, '--null', '-T', list]);
    return workspace.path(name);
  };
  const [before, after] = [await tar(older, 'older.tar'), await tar(newer, 'newer.tar')];
  const [patch, archive, patched] = ['patch.zst', 'newer.tar.zst', 'patched.tar'].map(workspace.path);
  await Promise.all([
    run('zstd', ['-q', '-19', `--patch-from=${before}`, after, '-o', patch]),
    run('zstd', ['-q', '-9', after, '-o', archive]),
  ]);
  await run('zstd', ['-q', '-d', `--patch-from=${before}`, patch, '-o', patched]);
  await run('cmp', [patched, after]);
  return { patch: statSync(patch).size, archive: statSync(archive).size };
}
