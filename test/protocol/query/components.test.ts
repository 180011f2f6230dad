import { expect, test } from 'vitest';
import { spanningForest } from '../../../protocol/query/components.js';
import { NO_EDGES } from '../../../protocol/query/edge-list.js';
import { Dice, times } from '../../support/generators.js';
import { expectSpanning, listOf, randomEdges, withPeers } from '../../support/query-graphs.js';

/** The third field of each edge is its sign. */
function streamOf(updates) {
  const { names, from, to, weights } = listOf(updates);
  return {
    names,
    async *read() {
      yield { from, to, signs: weights };
    },
  };
}

async function span({ stored = NO_EDGES, updates, parts = [], method = 'auto', seed = 1 }) {
  const stream = updates && streamOf(updates);
  const spanned = await withPeers(parts, (peers) =>
    spanningForest({ stored, stream, peers, method, seed, task: {} }),
  );
  const { names, from, to } = spanned;
  return { ...spanned, forest: from.map((u, i) => [names[u], names[to[i]]]) };
}

const deleting = (edges) => edges.map(([u, v]) => [v, u, -1]);

test.each(['auto', 'sketch', 'exact'])(
  '%s spans the sum of a graph, a stream and overlapping peers',
  async (method) => {
    for (let seed = 0; seed < 120; seed++) {
      const dice = new Dice(seed);
      const size = 1 + dice.below(40);
      const some = () => randomEdges(dice, size, dice.below(size / 2 + 1));
      const [kept, gone, inserted, undone] = times(4, some);
      const theirs = times(dice.below(3), () => [...some(), ...kept.slice(0, 2)]);
      const updates =
        seed % 4 === 0 ? undefined : [...undone, ...inserted, ...deleting([...gone, ...undone])];
      const parts = theirs.map((edges, i) => listOf(edges, [`alone ${i}`]));
      const found = await span({
        stored: listOf([...kept, ...gone], ['alone']),
        updates,
        parts,
        method,
        seed,
      });

      const { names } = listOf(
        [...kept, ...gone, ...(updates ?? [])],
        ['alone', ...parts.flatMap((part) => part.names)],
      );
      expect(found.names.toSorted()).toEqual(names.toSorted());
      expectSpanning(found.forest, names, [...kept, ...theirs.flat(), ...(updates ? inserted : gone)]);
      expect(found.method).toBe(method === 'sketch' ? 'sketch' : 'exact');
    }
  },
);

test('the sketch spans an empty graph, and a long path', async () => {
  expect((await span({ method: 'sketch' })).forest).toEqual([]);
  const path = times(2000, (i) => [`${i}`, `${i + 1}`, 1]);
  expect((await span({ updates: path, method: 'sketch' })).forest).toHaveLength(2000);
});

test('auto takes the sketch for a dense stream with deletions, and union-find if it has none', async () => {
  const clique = times(560, (v) => times(v, (u) => [`${u}`, `${v}`, 1])).flat();
  const across = clique.filter(([u, v]) => (u - v) % 2 !== 0);
  const cut = await span({ updates: [...clique, ...deleting(across)] });
  expect([cut.method, cut.forest.length]).toEqual(['sketch', 558]);
  expect(cut.forest.filter(([u, v]) => (u - v) % 2 !== 0)).toEqual([]);
  expect((await span({ updates: clique })).method).toBe('exact');
});

test("a deletion cancels one copy of a peer's edge, which takes the sketch", async () => {
  const part = listOf([['a', 'b', 1]]);
  const updates = [['a', 'b', -1]];
  expect(await span({ updates, parts: [part] })).toMatchObject({ method: 'sketch', forest: [] });
  expect((await span({ updates, parts: [part, part] })).forest).toHaveLength(1);
  await expect(span({ updates, parts: [part], method: 'exact' })).rejects.toThrow(/use --method sketch/);
});

test.each(['auto', 'sketch', 'exact'])(
  '%s names an edge that is deleted and was never there',
  async (method) => {
    await expect(
      span({
        updates: [
          ['a', 'b', 1],
          ['b', 'c', -1],
        ],
        method,
      }),
    ).rejects.toThrow(/the edge "[bc]" "[bc]" more often/);
  },
);
