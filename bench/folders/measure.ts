// One pair of folders, updated by each tool in turn.
import { timed } from '../report.js';
import { run } from '../support/processes.js';
import { type Link, startRelay } from '../support/relay.js';
import { Cli, urlAt } from '../support/setsync.js';
import { inWorkspace, type Workspace } from '../support/workspace.js';
import { measureArchives, type Yardsticks } from './archives.js';
import { type Contents, type Pair, unpackPair } from './corpora.js';
import { pullRsync, serveRsync } from './rsync.js';

export const SLOW_LINK: Link = { bitsPerSecond: 1_000_000, delayMilliseconds: 50 };
/** rsync's default, and the level that sends the least: 22 is slower and sends no less. */
export const RSYNC_LEVELS = [3, 19];
const NAME = 'docs';

export interface Cost {
  readonly bytes: number;
  readonly loopbackSeconds: number;
  readonly slowSeconds: number;
}

export interface Measured extends Pair, Contents, Yardsticks {
  readonly setsync: Cost;
  /** Each figure is the best of any level. */
  readonly rsync: Cost;
  readonly firstCopy: number;
}

interface Tool {
  readonly port: number;
  /** Puts the older version back, and forgets the newer. */
  reset(): Promise<void>;
  pull(port: number): Promise<unknown>;
}

export function measurePair(pair: Pair): Promise<Measured> {
  return inWorkspace(async (workspace) => {
    const [older, newer, copy] = ['older', NAME, 'copy'].map(workspace.path);
    const contents = await unpackPair(pair, older, newer);
    const yardsticks = await measureArchives(workspace, older, newer);
    const check = (): Promise<string> => run('diff', ['-rq', newer, copy]);
    const restore = async (): Promise<void> =>
      void (await run('rsync', ['-a', '--delete', `${older}/`, copy]));

    const { firstCopy, setsync } = await inWorkspace(async (daemons) => {
      const receiver = new Cli(daemons, 'receiver');
      const [port] = await Promise.all([new Cli(daemons, 'sender').serve(newer), receiver.serve()]);
      const pull = (through: number): Promise<unknown> =>
        receiver.run('pull', NAME, urlAt(through), '--into', copy);
      const counter = await startRelay(daemons, port);
      await pull(counter.port);
      await check();
      const reset = async (): Promise<void> => {
        await receiver.run('drop', NAME);
        await restore();
        await receiver.run('import', NAME, copy, '--link');
      };
      return {
        firstCopy: counter.takeBytes(),
        setsync: await measureTool(daemons, { port, reset, pull }, check),
      };
    });

    const port = await serveRsync(workspace, newer);
    const levels: Cost[] = [];
    for (const level of RSYNC_LEVELS) {
      const pull = (through: number): Promise<void> => pullRsync(through, copy, level);
      levels.push(await measureTool(workspace, { port, reset: restore, pull }, check));
    }
    const best = (name: keyof Cost): number => Math.min(...levels.map((cost) => cost[name]));
    const rsync = {
      bytes: best('bytes'),
      loopbackSeconds: best('loopbackSeconds'),
      slowSeconds: best('slowSeconds'),
    };
    return { ...pair, ...contents, ...yardsticks, firstCopy, setsync, rsync };
  });
}

async function measureTool(workspace: Workspace, tool: Tool, check: () => Promise<unknown>): Promise<Cost> {
  const update = async (port: number): Promise<number> => {
    await tool.reset();
    const [, milliseconds] = await timed(() => tool.pull(port));
    await check();
    return milliseconds / 1000;
  };
  const relay = await startRelay(workspace, tool.port, SLOW_LINK);
  const loopbackSeconds = await update(tool.port);
  const slowSeconds = await update(relay.port);
  return { bytes: relay.takeBytes(), loopbackSeconds, slowSeconds };
}
