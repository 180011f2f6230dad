// A million edges through the real command, a daemon and LevelDB.

import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { text } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';
import { editGraph, lineOf, randomGraph, rowsOf, scrambled } from '../../dist/protocol/graph/random.js';
import { type Cell, timed } from '../report.js';

const MAIN = fileURLToPath(new URL('../../dist/cli/main.js', import.meta.url));
const REPORT_USAGE = `data:text/javascript,process.on('exit',()=>console.error(JSON.stringify(process.resourceUsage())))`;

function start(store: string, ...args: string[]) {
  const env = { ...process.env, SETSYNC_STORE: store, SETSYNC_TOKEN: 'a token for the benchmark' };
  const child = spawn(process.execPath, ['--import', REPORT_USAGE, MAIN, '--json', ...args], { env });
  const usage = Promise.all([text(child.stderr), once(child, 'close')]).then(([stderr, [status]]) => {
    if (status !== 0) throw new Error(`${args[0]} failed: ${stderr}`);
    const used = JSON.parse(stderr.trim().split('\n').pop() as string) as NodeJS.ResourceUsage;
    return { seconds: (used.userCPUTime + used.systemCPUTime) / 1e6, megabytes: used.maxRSS / 1024 };
  });
  return { child, usage };
}

/** A dry run, in which both sides analyse their graphs, and then the pull, in which neither has to. */
export async function largeRows(): Promise<Cell[][]> {
  const folder = mkdtempSync(join(tmpdir(), 'setsync-bench-'));
  const [sender, receiver] = ['sender', 'receiver'].map((name) => join(folder, name));
  try {
    const graph = randomGraph(200_000, 0.00005, 1);
    const versions = [scrambled(editGraph(graph, 10, 1), 1), graph];
    await Promise.all(
      [sender, receiver].map((store, i) => {
        writeFileSync(`${store}.edges`, Array.from(rowsOf(versions[i]), lineOf).join(''));
        return start(store, 'import', 'g', `${store}.edges`, '--unlabeled').usage;
      }),
    );
    const rows: Cell[][] = [];
    for (const [title, ...flags] of [['first contact', '--dry-run'], ['already analysed']]) {
      const daemon = start(sender, 'serve', '--port', '0');
      const [line] = (await once(createInterface(daemon.child.stdout), 'line')) as string[];
      const { url } = JSON.parse(line) as { url: string };
      const pull = start(receiver, 'pull', 'g', url, ...flags);
      const [[output, near], milliseconds] = await timed(() =>
        Promise.all([text(pull.child.stdout), pull.usage]).finally(() => daemon.child.kill()),
      );
      const far = await daemon.usage;
      const { bytesSent, bytesReceived, roundTrips } = JSON.parse(output) as Record<string, number>;
      const used = [far.seconds, near.seconds, Math.max(far.megabytes, near.megabytes)];
      rows.push([title, bytesSent + bytesReceived, roundTrips, milliseconds / 1000, ...used]);
    }
    return rows;
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
