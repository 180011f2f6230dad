import { openStore } from '../../dist/daemon/index.js';
import { Simulation } from '../../test/support/simulation.js';
import { figure, provenance, table, writePage } from '../report.js';
import { inWorkspace } from '../support/workspace.js';

const RUNS = 10_000;
/** Fresh stores this often, lest LevelDB fill with the marks of dropped collections. */
const RUNS_A_STORE = 100;

export default async function simulation(): Promise<void> {
  const outcomes: { rounds: number; conflicts: number }[] = [];
  const failures: string[] = [];
  for (let first = 0; first < RUNS; first += RUNS_A_STORE) {
    await inWorkspace(async (workspace) => {
      const peers = new Simulation(workspace.path('peers'), openStore);
      workspace.defer(() => peers.close());
      for (let seed = first; seed < first + RUNS_A_STORE; seed++) {
        await peers.run(seed).then(
          (outcome) => outcomes.push(outcome),
          (error: Error) => console.error(failures[failures.push(`${seed}: ${error.message}`) - 1]),
        );
      }
    });
    console.error(`${figure(first + RUNS_A_STORE)} runs, ${failures.length} failed`);
  }
  await writePage('benchmarks/simulation.md', [
    '# Two-way sync, simulated',
    provenance('simulation'),
    'Each seeded run has 3 to 5 real stores and three keys, as documents or JSON. It takes 24 random steps: an edit, ' +
      'a delete, a revert, a sync within a partition, a new partition or a restart. The peers then sync in a ring ' +
      'until their digests agree. A run fails if they do not, or if an edit that nobody overwrote knowingly is ' +
      'neither a winner nor a listed conflict. With `TMPDIR` on a RAM disk it spends no time on syncing to disk.',
    table(
      ['Runs', 'Failed', 'Runs with a conflict', 'Most rounds of the ring'],
      [
        [
          RUNS,
          failures.length,
          outcomes.filter(({ conflicts }) => conflicts > 0).length,
          Math.max(...outcomes.map(({ rounds }) => rounds)),
        ],
      ],
    ),
  ]);
  if (failures.length > 0) process.exitCode = 1;
}
