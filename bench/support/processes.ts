import { type ChildProcess, execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { promisify } from 'node:util';
import type { Workspace } from './workspace.js';

/** Runs a command to its end and returns its output. It does not block, so a relay here keeps running. */
export async function run(command: string, args: readonly string[], cwd?: string): Promise<string> {
  return (await promisify(execFile)(command, args, { cwd, maxBuffer: Infinity })).stdout;
}

/** Starts a server that is stopped with the workspace. */
export function launch(workspace: Workspace, command: string, args: readonly string[]): ChildProcess {
  const child = spawn(command, args, { stdio: ['ignore', 'pipe', 'inherit'] });
  const closed = once(child, 'close');
  // An uncaught error skips the workspace's cleanups.
  const stop = (): boolean => child.kill();
  process.once('exit', stop);
  workspace.defer(() => {
    process.off('exit', stop);
    stop();
    return closed;
  });
  return child;
}

/** The port of a server that prints a JSON object with a `port` once it listens. */
export function portOf(server: ChildProcess): Promise<number> {
  return new Promise((resolve, reject) => {
    let output = '';
    server.stdout!.on('data', (piece: Buffer) => {
      output += piece.toString();
      const port = /"port": ?(\d+)\D/.exec(output)?.[1];
      if (port) resolve(Number(port));
    });
    server.once('close', () => reject(new Error(`${server.spawnargs.join(' ')} ended before it listened`)));
  });
}
