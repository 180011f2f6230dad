// `node simulate.js FOLDER FROM TO`: prints the outcome of each seed in that range, as JSON.
import { rmSync } from 'node:fs';
import { Simulation } from '../../test/support/simulation.js';

/** A run mostly waits for LevelDB's threads, so several go at once. */
const AT_ONCE = 12;
/** Fresh stores this often, lest LevelDB fill with the marks of dropped collections. */
const RUNS_A_STORE = 25;

const [folder, from, to] = [process.argv[2], ...process.argv.slice(3).map(Number)];
const outcomes = [];
let next = from;

async function lane() {
  while (next < to) {
    const first = next;
    next += RUNS_A_STORE;
    const simulation = new Simulation(`${folder}/${first}`);
    for (let seed = first; seed < Math.min(to, first + RUNS_A_STORE); seed++) {
      const outcome = await simulation
        .run(seed)
        .catch((error) => ({ failure: `seed ${seed}: ${error.message}` }));
      outcomes.push(outcome);
      if (outcome.failure) console.error(outcome.failure);
      if (seed % 500 === 0) console.error(`at seed ${seed}`);
    }
    await simulation.close();
    rmSync(`${folder}/${first}`, { recursive: true });
  }
}

await Promise.all(Array.from({ length: AT_ONCE }, lane));
console.log(JSON.stringify(outcomes));
