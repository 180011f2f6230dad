import { readFileSync } from 'node:fs';
import { launch, portOf } from '../support/processes.js';
import { MAIN, TOKEN, urlAt } from '../support/setsync.js';
import type { Workspace } from '../support/workspace.js';

/** A daemon whose peak memory can be read while it runs. That needs Linux. */
export async function startDaemon(workspace: Workspace, store: string, ...paths: string[]) {
  process.env.SETSYNC_TOKEN = TOKEN;
  const child = launch(workspace, process.execPath, [
    MAIN,
    '--store',
    store,
    '--json',
    '-q',
    'serve',
    '--port',
    '0',
    ...paths,
  ]);
  const url = urlAt(await portOf(child));
  const peakBytes = (): number =>
    1024 * Number(/VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${child.pid}/status`, 'utf8'))?.[1]);
  return { url, peakBytes };
}
