// Once the receiver holds both graphs, it pairs the vertices that the exchange left unpaired. This costs no
// bytes and cannot spoil the result: any pairing is correct, and a good one keeps more edges as they are.

import { converse } from '../in-process.js';
import { overdue, pace } from '../pace.js';
import { indices, sortBy } from './arrays.js';
import { type Graph, inverse } from './graph.js';
import { type Agreement, agreeOnLabels } from './growth/growth.js';
import { numberTwins } from './growth/twins.js';
import { KeyTable } from './key-table.js';
import { NONE } from './named.js';
import type { Channel } from '../wire/channel.js';

/** Votes to count at most. On unrelated graphs nothing more is to be gained. */
const MAX_VOTES = 1 << 22;
/** Around a hub, a vertex is compared only with this many on either side of it in order of degree. */
const WINDOW = 8;
const MAX_SCORE = 63;
const GAP_CLASSES = 4;

/** Completes `partners`, which gives some of their vertices one of ours, until one side has none left. */
export async function align(theirs: Graph, ours: Graph, partners: Int32Array): Promise<Int32Array> {
  const paired = (each: Int32Array): number => each.reduce((sum, v) => sum + (v === NONE ? 0 : 1), 0);
  if (2 * paired(partners) < Math.min(theirs.size, ours.size)) {
    const grown = await growLocally(theirs, ours);
    if (paired(grown) > paired(partners)) partners = grown;
  }
  await new Percolation(theirs, ours, partners).run();
  return partners;
}

async function growLocally(theirs: Graph, ours: Graph): Promise<Int32Array> {
  const side =
    (graph: Graph) =>
    async (channel: Channel): Promise<Agreement> => {
      const options = { leadsFirst: graph === ours, salt: 0, budget: () => Infinity };
      return agreeOnLabels(channel, graph, await numberTwins(graph), options);
    };
  const [far, near] = await converse(side(theirs), side(ours));
  const labelled = inverse(near.labels, theirs.size + ours.size);
  return far.labels.map((label) => (label === NONE ? NONE : labelled[label]));
}

/** Every pair votes for pairing its two vertices' neighbours, and the pair with most votes goes next. */
class Percolation {
  private readonly owners: Int32Array;
  private readonly degrees: readonly [Int32Array, Int32Array];
  private readonly candidates = new KeyTable();
  private readonly scores: number[] = [];
  /** Candidates by rank: by votes, and then by how close their degrees are. */
  private readonly ranks = Array.from({ length: (MAX_SCORE + 1) * GAP_CLASSES }, (): number[] => []);
  private top = 0;
  private votes = 0;

  constructor(
    private readonly theirs: Graph,
    private readonly ours: Graph,
    private readonly partners: Int32Array,
  ) {
    this.owners = inverse(partners, ours.size);
    this.degrees = [theirs.degrees(), ours.degrees()];
  }

  async run(): Promise<void> {
    const { partners, owners } = this;
    const [far, near] = [partners, owners].map((taken, side) =>
      this.startingOrder(taken, this.degrees[side]),
    );
    const borders = new Uint8Array(partners.length);
    for (const v of far) for (const u of this.theirs.neighbours(v)) borders[u] = 1;
    for (const v of indices(partners.length, (u) => borders[u] === 1 && partners[u] !== NONE)) {
      this.vote(v);
      if (overdue()) await pace();
    }
    for (let [i, j] = [0, 0]; ;) {
      while (this.pairBest()) if (overdue()) await pace();
      while (i < far.length && partners[far[i]] !== NONE) i++;
      while (j < near.length && owners[near[j]] !== NONE) j++;
      if (i === far.length || j === near.length) return;
      this.pair(far[i], near[j]);
      if (overdue()) await pace();
    }
  }

  /** Low degrees first, as the ends of a path or the corners of a grid are the safest guess; 0 last. */
  private startingOrder(taken: Int32Array, degrees: Int32Array): Int32Array {
    const free = indices(taken.length, (v) => taken[v] === NONE);
    const wrapped = degrees.map((degree) => degree - 1);
    return sortBy(free, wrapped);
  }

  private pairBest(): boolean {
    while (this.top > 0) {
      const candidate = this.ranks[this.top].pop();
      if (candidate === undefined) {
        this.top--;
        continue;
      }
      const [v, w] = [this.candidates.keys.high(candidate), this.candidates.keys.low(candidate)];
      if (this.partners[v] !== NONE || this.owners[w] !== NONE) continue;
      this.pair(v, w);
      return true;
    }
    return false;
  }

  private pair(v: number, w: number): void {
    this.partners[v] = w;
    this.owners[w] = v;
    this.vote(v);
  }

  private vote(v: number): void {
    if (this.votes > MAX_VOTES) return;
    const [farDegrees, nearDegrees] = this.degrees;
    const far = this.theirs.neighbours(v).filter((u) => this.partners[u] === NONE);
    const near = this.ours.neighbours(this.partners[v]).filter((u) => this.owners[u] === NONE);
    sortBy(near, nearDegrees);
    sortBy(far, farDegrees).forEach((u, i) => {
      const middle = Math.floor((i * near.length) / far.length);
      for (let j = Math.max(0, middle - WINDOW); j < Math.min(near.length, middle + WINDOW + 1); j++) {
        const candidate = this.candidates.add(u, near[j]);
        const score = (this.scores[candidate] = Math.min(MAX_SCORE, (this.scores[candidate] ?? 0) + 1));
        const gap = Math.min(GAP_CLASSES - 1, Math.abs(farDegrees[u] - nearDegrees[near[j]]));
        const rank = (score + 1) * GAP_CLASSES - 1 - gap;
        this.ranks[rank].push(candidate);
        this.top = Math.max(this.top, rank);
        this.votes++;
      }
    });
  }
}
