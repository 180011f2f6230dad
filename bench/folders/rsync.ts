import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { launch, run } from '../support/processes.js';
import type { Workspace } from '../support/workspace.js';

/** What setsync carries, and the file times that rsync skips by. Owners and folder times would only add bytes. */
export const RSYNC_FLAGS = [
  '-rlpt',
  '--omit-dir-times',
  '--delete',
  '--no-whole-file',
  '--compress-choice=zstd',
];
const MODULE = 'folder';

/** Serves `folder` from an rsync daemon on loopback, and resolves to its port. */
export async function serveRsync(workspace: Workspace, folder: string): Promise<number> {
  const config = workspace.path('rsyncd.conf');
  const log = workspace.path('rsyncd.log');
  // Under root the daemon would otherwise become a user who cannot read the workspace.
  const user = process.getuid?.() === 0 ? ['uid = 0', 'gid = 0'] : [];
  const settings = ['use chroot = no', 'reverse lookup = no', `log file = ${log}`, ...user];
  writeFileSync(config, [...settings, `[${MODULE}]`, `path = ${folder}`, ''].join('\n'));

  const port = await freePort();
  const flags = ['--daemon', '--no-detach', '--address=127.0.0.1', `--port=${port}`, `--config=${config}`];
  launch(workspace, 'rsync', flags);
  for (let attempt = 1; ; attempt++) {
    try {
      await run('rsync', [`rsync://127.0.0.1:${port}/`]);
      return port;
    } catch (error) {
      if (attempt === 100) throw error;
      await sleep(50);
    }
  }
}

export async function pullRsync(port: number, into: string, level: number): Promise<void> {
  const source = `rsync://127.0.0.1:${port}/${MODULE}/`;
  await run('rsync', [...RSYNC_FLAGS, '--compress', `--compress-level=${level}`, source, into]);
}

async function freePort(): Promise<number> {
  const server = createServer();
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address() as AddressInfo;
  await once(server.close(), 'close');
  return port;
}
