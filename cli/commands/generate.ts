import type { Sample } from '../../protocol/graph/random.js';
import { type Command, InvalidArgumentError } from '../commander.js';
import type { Context } from '../context.js';
import { wholeNumber } from '../parsers.js';

const MOST_VERTICES = 10_000_000;
const MOST_EDGES = 10_000_000;
const DEFAULT_DEGREE = 20;

interface Options {
  readonly vertices: number;
  readonly probability?: number;
  readonly reach?: number;
  readonly roots?: number;
  readonly edits: number;
  readonly seed: number;
  readonly scramble?: boolean;
}

export function register(program: Command): void {
  program
    .command('generate')
    .description('write a random graph or forest, and an edited copy of it, as edge lists')
    .argument('<kind>', 'graph, for G(n, p), or forest')
    .argument('<file>', 'where to write it')
    .argument('[copy]', 'where to write the edited copy; without this, the edits go to <file>')
    .option('-n, --vertices <n>', 'the number of vertices', wholeNumber(MOST_VERTICES), 10_000)
    .option('-p, --probability <p>', `of each edge in a graph (default: ${DEFAULT_DEGREE} / n)`, probability)
    .option(
      '--reach <k>',
      'a parent is one of the k vertices before its child; small is deep',
      wholeNumber(MOST_VERTICES, 1),
    )
    .option('--roots <k>', 'the number of trees in a forest (default: 1)', wholeNumber(MOST_VERTICES, 1))
    .option('--edits <d>', 'edges to add or remove, or subtrees to move', wholeNumber(MOST_EDGES), 0)
    .option('--scramble', 'give the edited version other vertex names and another line order')
    .option('--seed <s>', 'the same seed gives the same files', wholeNumber(2 ** 30), 1)
    .action(async function (this: Command) {
      await (await import('../context.js')).runCommand(this);
    });
}

function probability(text: string): number {
  if (text.trim() !== '' && Number(text) >= 0 && Number(text) <= 1) return Number(text);
  throw new InvalidArgumentError('Give a number from 0 to 1.');
}

export default async function generate({ args, options, output }: Context<Options>): Promise<void> {
  const [kind, ...paths] = args;
  const { plural } = await import('../text.js');
  const problem = problemWith(kind, paths, options);
  if (problem) throw new (await import('../../protocol/errors.js')).SetsyncError('USAGE', problem);

  const { inPieces } = await import('../../storage/formats/text.js');
  const { replaceFile } = await import('../../storage/replace-file.js');
  const { lineOf, rowsOf } = await import('../../protocol/graph/random.js');
  const versions = (await versionsOf(kind, options)).slice(-paths.length);
  for (const [i, path] of paths.entries()) await replaceFile(path, inPieces(rowsOf(versions[i]), lineOf));

  const files = versions.map(({ size, from }, i) => ({ path: paths[i], vertices: size, edges: from.length }));
  output.result({ kind, files }, () =>
    files.map(
      ({ path, vertices, edges }) => `${path}: a ${kind} of ${plural(edges, 'edge')} on ${vertices} vertices`,
    ),
  );
}

function problemWith(kind: string, paths: readonly string[], options: Options): string | undefined {
  const { vertices, probability, reach, roots } = options;
  if (kind !== 'graph' && kind !== 'forest') return 'say what to generate: graph or forest';
  if (paths.some((path) => path === '-' || /\.(csv|tsv|graphml|dot|gv)$/i.test(path))) {
    return 'generate writes edge lists to files: give a name that ends in .edges, then import and export it';
  }
  if (kind === 'forest') return probability === undefined ? undefined : '--probability is only for a graph';
  if (reach !== undefined || roots !== undefined) return '--reach and --roots are only for a forest';
  const edges = (edgeProbability(options) * vertices * (vertices - 1)) / 2;
  return edges > MOST_EDGES
    ? `that is over ${MOST_EDGES} edges: lower --vertices or --probability`
    : undefined;
}

function edgeProbability({ vertices, probability }: Options): number {
  return probability ?? Math.min(1 / 2, DEFAULT_DEGREE / vertices);
}

/** As drawn, and as edited. */
async function versionsOf(kind: string, options: Options): Promise<Sample[]> {
  const { vertices, reach = vertices, roots = 1, edits, seed, scramble } = options;
  const random = await import('../../protocol/graph/random.js');
  const drawn =
    kind === 'graph'
      ? random.randomGraph(vertices, edgeProbability(options), seed)
      : random.randomForest(vertices, reach, roots, seed);
  const edited = (kind === 'graph' ? random.editGraph : random.editForest)(drawn, edits, seed);
  return [drawn, scramble ? random.scrambled(edited, seed) : edited];
}
