import { expect, test } from 'vitest';
import { TriangleProbe } from '../../../protocol/query/triangle-probe.js';
import { OrientedGraph } from '../../../protocol/query/triangle.js';
import { Dice, times } from '../../support/generators.js';
import { listOf, pairKey, randomEdges } from '../../support/query-graphs.js';

function triangleTest(edges, { names }) {
  const present = new Set(edges.filter(([u, v]) => u !== v).map(pairKey));
  return (corners) => corners.every((v, i) => present.has(pairKey([names[v], names[corners[(i + 1) % 3]]])));
}

test('exact search finds a triangle just when there is one, among loops and repeated edges', async () => {
  const answers = new Set();
  for (let seed = 0; seed < 300; seed++) {
    const dice = new Dice(seed);
    const edges = randomEdges(dice, 1 + dice.below(12), dice.below(20));
    const list = listOf(edges);
    const isTriangle = triangleTest(edges, list);
    const exists = list.names.some((_, u) =>
      times(u, (v) => times(v, (w) => isTriangle([u, v, w])))
        .flat()
        .includes(true),
    );
    const corners = await (await OrientedGraph.of(list)).search();
    expect(corners && isTriangle(corners)).toBe(exists || undefined);
    answers.add(exists);
  }
  expect(answers.size).toBe(2);
});

test('the probe finds only real triangles, and replays from its seed', async () => {
  const edges = randomEdges(new Dice(1), 200, 6000);
  const list = listOf(edges);
  const graph = await OrientedGraph.of(list);
  const run = async (seed) => {
    const probe = new TriangleProbe(graph, seed);
    return { corners: await probe.run(), checks: probe.checks };
  };
  const runs = await Promise.all(times(30, run));
  const found = runs.map(({ corners }) => corners).filter(Boolean);
  expect(new Set(found.map(String)).size).toBeGreaterThan(10);
  expect(found.every(triangleTest(edges, list))).toBe(true);
  expect(await Promise.all(times(30, run))).toEqual(runs);
});

test('the probe tries pairs in a bipartite graph, and accepts none', async () => {
  const edges = times(150 * 150, (i) => [`left ${i % 150}`, `right ${Math.floor(i / 150)}`, 1]);
  const probe = new TriangleProbe(await OrientedGraph.of(listOf(edges)), 1);
  expect(await probe.run()).toBeUndefined();
  expect(probe.checks).toBeGreaterThan(50);
});
