import {
  editForest,
  editGraph,
  lineOf,
  randomForest,
  randomGraph,
  rowsOf,
  type Sample,
  scrambled,
} from '../../protocol/graph/random.js';

const SEED = 1;

/** Edge lists of G(3000, 0.01), and of the same with 10 edges changed and every vertex renamed. */
export function graphSample(): { older: string; newer: string } {
  const graph = randomGraph(3000, 0.01, SEED);
  return asEdgeLists(graph, editGraph(graph, 10, SEED));
}

/** Edge lists of a tree of 50,000 vertices, and of the same with 2 subtrees moved and every vertex renamed. */
export function forestSample(): { older: string; newer: string } {
  const forest = randomForest(50_000, 100, 1, SEED);
  return asEdgeLists(forest, editForest(forest, 2, SEED));
}

function asEdgeLists(older: Sample, newer: Sample): { older: string; newer: string } {
  const text = (sample: Sample): string => Array.from(rowsOf(sample), lineOf).join('');
  return { older: text(older), newer: text(scrambled(newer, SEED)) };
}
