// The built command line, in processes of its own.
import { randomBytes } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { launch, portOf, run } from './processes.js';
import type { Workspace } from './workspace.js';

export const MAIN = fileURLToPath(new URL('../../dist/cli/main.js', import.meta.url));
/** Shared by all the stores of one run. */
export const TOKEN = randomBytes(24).toString('base64url');

export function urlAt(port: number): string {
  return `ws://127.0.0.1:${port}`;
}

/** Commands against one store in a workspace. */
export class Cli {
  readonly store: string;
  readonly #command: string[];

  constructor(
    private readonly workspace: Workspace,
    name: string,
    nodeOptions: readonly string[] = [],
  ) {
    this.store = workspace.path(name);
    const tokenFile = workspace.path(`${name}.token`);
    writeFileSync(tokenFile, TOKEN, { mode: 0o600 });
    this.#command = [...nodeOptions, MAIN, '--store', this.store, '--token-file', tokenFile, '--json'];
  }

  async run<Result>(...args: string[]): Promise<Result> {
    return JSON.parse(await run(process.execPath, [...this.#command, ...args])) as Result;
  }

  /** Starts a daemon, and resolves to its port once every path is scanned. */
  serve(...paths: string[]): Promise<number> {
    const args = [...this.#command, 'serve', '-q', '--port', '0', ...paths];
    return portOf(launch(this.workspace, process.execPath, args));
  }
}
