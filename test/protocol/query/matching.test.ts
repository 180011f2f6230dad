import { expect, test } from 'vitest';
import { Matcher } from '../../../protocol/query/blossom.js';
import { heaviestMatching } from '../../../protocol/query/matching.js';
import { reducedSubgraph } from '../../../protocol/query/reduced-subgraph.js';
import { Dice, times } from '../../support/generators.js';
import { heaviestBySize, listOf, pairKey, randomEdges, withPeers } from '../../support/query-graphs.js';

const WEIGHTS = [
  () => 1,
  (dice) => dice.below(4),
  (dice) => dice.below(1000) - 500,
  (dice) => 100 + dice.below(30),
  (dice) => dice.below(50) / 10,
];
const total = (edges) => edges.reduce((sum, edge) => sum + edge[2], 0);

test('each augmentation gives the heaviest matching of its size', async () => {
  for (let seed = 0; seed < 2500; seed++) {
    const dice = new Dice(seed);
    const size = 4 + dice.below(9);
    const drawn = randomEdges(dice, size, size + dice.below(3 * size), () =>
      WEIGHTS[seed % WEIGHTS.length](dice),
    );
    const edges = [...new Map(drawn.map((edge) => [pairKey(edge), edge])).values()];
    const graph = listOf(edges);
    const matcher = new Matcher(graph.names.length, graph, graph.weights);
    const weights = [0];
    while (await matcher.augment())
      weights.push(total(edges.filter((_, i) => matcher.mates[graph.from[i]] === graph.to[i])));
    const rounded = (list) => list.map((weight) => Math.round(10 * weight) + 0);
    expect(rounded(weights), `seed ${seed}`).toEqual(rounded(heaviestBySize(graph)));
  }
});

test.each([0, 30])(
  'with %i hash functions, the parts of a graph give its heaviest matching',
  async (hashes) => {
    for (let seed = 0; seed < 200; seed++) {
      const dice = new Dice(seed);
      const [size, k] = [2 + dice.below(11), 1 + dice.below(4)];
      const weight = () => WEIGHTS[seed % WEIGHTS.length](dice);
      const parts = times(1 + dice.below(3), () => randomEdges(dice, size, dice.below(6 * size), weight));
      const [stored, ...theirs] = parts.map((edges) => listOf(edges));
      const edges = await withPeers(theirs, (peers) => heaviestMatching(stored, peers, { k, hashes, seed }));

      const best = heaviestBySize(listOf(parts.flat()))[k];
      expect(edges === undefined).toBe(best === undefined);
      if (!edges) continue;
      expect(total(edges)).toBeCloseTo(best, 9);
      expect(new Set(edges.flatMap(([u, v]) => [u, v])).size).toBe(2 * k);
      expect(parts.flat()).toEqual(expect.arrayContaining(edges));
    }
  },
);

test('one hash function keeps at most 4k² edges, and usually the best, though hubs hold the heavy edges', async () => {
  const hubs = times(2000, (i) => [`hub ${i % 2}`, `leaf ${i}`, 1000 + i]);
  const graph = listOf([...hubs, ...times(500, (i) => [`a${i}`, `b${i}`, i])]);
  let best = 0;
  for (let seed = 0; seed < 100; seed++) {
    const reduction = { k: 3, hashes: 1, seed };
    expect((await reducedSubgraph(graph, reduction)).from.length).toBeLessThanOrEqual(36);
    if (total(await heaviestMatching(graph, [], reduction)) === 2999 + 2998 + 499) best++;
  }
  expect(best).toBeGreaterThan(50);
  expect(best).toBeLessThan(100);
});

test('refuses weights whose sum would overflow', async () => {
  const matching = heaviestMatching(listOf([['a', 'b', 1e308]]), [], { k: 1, hashes: 0, seed: 0 });
  await expect(matching).rejects.toMatchObject({ code: 'LIMIT' });
});
