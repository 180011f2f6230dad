// Real stores, daemons and processes for tests. Everything ends with the test.

import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { onTestFinished } from 'vitest';
import { openStore } from '../../daemon/index.js';
import { scratch } from './scratch.js';

export const TOKEN = 'a token for tests';
export const MAIN = fileURLToPath(new URL('../../dist/cli/main.js', import.meta.url));

/** An empty store in this process. */
export async function newStore(folder = join(scratch(), 'store')) {
  const store = await openStore({ folder, token: TOKEN });
  onTestFinished(() => store.close());
  return store;
}

/** The built `setsync` command, bound to a store of its own. */
export function newCli(store = join(scratch(), 'store')) {
  const env = { ...process.env, SETSYNC_STORE: store, SETSYNC_TOKEN: TOKEN };

  function run(...args: string[]) {
    return runWith({}, ...args);
  }

  function runWith({ input = '', ...variables }: Record<string, string>, ...args: string[]) {
    return new Promise<{ status: number; stdout: string; stderr: string }>((resolve) => {
      const options = { env: { ...env, ...variables }, maxBuffer: 1 << 28 };
      const child = execFile(process.execPath, [MAIN, ...args], options, (_, stdout, stderr) =>
        resolve({ status: child.exitCode ?? -1, stdout, stderr }),
      );
      child.stdin?.end(input);
    });
  }

  function start(...args: string[]) {
    const child = spawn(process.execPath, [MAIN, ...args], { env });
    const exited = once(child, 'close').then(([status]) => status as number | null);
    let stderr = '';
    child.stderr.on('data', (text) => (stderr += text));
    onTestFinished(async () => void (child.kill('SIGKILL') && (await exited)));
    return { child, exited, stderr: () => stderr };
  }

  async function serve(...args: string[]) {
    const daemon = start('serve', '--port', '0', '--json', ...args);
    for await (const line of createInterface(daemon.child.stdout)) {
      return { ...daemon, ...(JSON.parse(line) as { url: string; port: number }) };
    }
    throw new Error(`serve did not start: ${daemon.stderr()}`);
  }

  return { store, run, runWith, start, serve };
}
