// `node simulate.js FOLDER RUNS`: prints the outcome of each seed, as JSON.
import { rmSync } from 'node:fs';
import { Simulation } from '../../test/support/simulation.js';

/** A run mostly waits for LevelDB's threads, so several go at once. */
const AT_ONCE = 12;
/** Fresh stores this often, lest LevelDB fill with the marks of dropped collections. */
const RUNS_A_STORE = 25;

const [folder, runs] = [process.argv[2], Number(process.argv[3])];
const outcomes = [];
let next = 0;

async function lane() {
  while (next < runs) {
    const first = next;
    next += RUNS_A_STORE;
    const simulation = new Simulation(`${folder}/${first}`);
    for (let seed = first; seed < Math.min(runs, first + RUNS_A_STORE); seed++) {
      outcomes[seed] = await simulation
        .run(seed)
        .catch((error) => ({ failure: `seed ${seed}: ${error.message}` }));
      if (outcomes[seed].failure) console.error(outcomes[seed].failure);
      if (seed % 500 === 0) console.error(`at seed ${seed}`);
    }
    await simulation.close();
    rmSync(`${folder}/${first}`, { recursive: true });
  }
}

await Promise.all(Array.from({ length: AT_ONCE }, lane));
console.log(JSON.stringify(outcomes));
