// A file of edge insertions and deletions: `+ u v`, `- u v`, and `+ u` for a vertex with no edge.

import { stat } from 'node:fs/promises';
import { SetsyncError } from '../../../protocol/errors.js';
import { checkName, invalid, isWeight, quoted } from '../../../protocol/graph/records.js';
import { MAX_RECORDS } from '../../../protocol/limits.js';
import type { UpdateStream } from '../../../protocol/query/components.js';
import type { Updates } from '../../../protocol/query/vertex-sketches.js';
import { checkpoint, type Task } from '../../../protocol/task.js';
import { atLine, badInput } from '../bad-input.js';
import type { ReadOptions } from '../format.js';
import type { Row } from '../row-scanner.js';
import { type EdgeRows, openEdgeRows } from './edge-rows.js';

/** Word processors turn a hyphen into an en dash or a minus sign. */
const SIGNS = new Map([
  ...['+', 'add', 'insert'].map((word) => [word, 1] as const),
  ...['-', '–', '−', 'delete', 'remove'].map((word) => [word, -1] as const),
]);
const SIGN_COLUMN = /^(op|operation|sign|action|change)$/i;
const FORMS = 'write "+ u v" to insert an edge, "- u v" to delete one, and # before a comment';

export class UpdateFile implements UpdateStream {
  readonly names: string[] = [];
  private readonly numbers = new Map<string, number>();

  private constructor(
    private readonly file: EdgeRows,
    private readonly stamp: string | undefined,
    private readonly task: Task,
  ) {}

  static async open(path: string, options: ReadOptions, task: Task = {}): Promise<UpdateFile> {
    const stamp = await stampOf(path);
    return new UpdateFile(await openEdgeRows(path, options), stamp, task);
  }

  async *read(): AsyncGenerator<Updates> {
    const { text } = this.file;
    let isFirst = true;
    for await (const rows of this.file.rows()) {
      checkpoint(this.task, 'reading', Math.round(100 * text.progress()), 100);
      const batch = { from: [] as number[], to: [] as number[], signs: [] as number[] };
      for (const row of rows) {
        if (row.cells.length === 0) continue;
        const isHeader = isFirst && SIGN_COLUMN.test(row.cells[0]);
        isFirst = false;
        if (isHeader) continue;
        try {
          const [sign, u, v] = fieldsOf(row);
          batch.signs.push(sign);
          batch.from.push(this.number(u));
          batch.to.push(this.number(v));
        } catch (error) {
          throw atLine(text.path, row.line, error);
        }
      }
      yield batch;
    }
    if ((await stampOf(text.path)) !== this.stamp) {
      throw badInput(text.path, undefined, 'it changed while it was being read: query a copy of it');
    }
  }

  private number(name: string): number {
    const known = this.numbers.get(name);
    if (known !== undefined) return known;
    checkName(name);
    if (this.names.length === MAX_RECORDS) {
      throw new SetsyncError('LIMIT', `there are over ${MAX_RECORDS} vertices: query a smaller graph`);
    }
    // A copy, because a slice of the file's text would keep all that surrounds it in memory.
    const copy = Buffer.from(name).toString();
    this.numbers.set(copy, this.names.length);
    return this.names.push(copy) - 1;
  }
}

/** A vertex on its own comes as a loop, which joins nothing. */
function fieldsOf({ cells, text }: Row): [sign: number, u: string, v: string] {
  const [word, u = '', v, weight] = cells;
  const sign = SIGNS.get(word) ?? SIGNS.get(word.toLowerCase());
  if (sign === undefined) throw invalid(`it starts with ${quoted(word)}: ${FORMS}`);
  if ((weight && !isWeight(weight.replace(',', '.'))) || (cells.length > 4 && cells.slice(4).some(Boolean))) {
    throw invalid('it has more than a sign, two names and a weight: quote names that have spaces');
  }
  if (v) return [sign, u, v];
  if (sign < 0 || u === '' || weight || (/[,;]/.test(u) && !text.includes('"'))) {
    throw invalid(`it does not name two vertices: ${FORMS}`);
  }
  return [sign, u, u];
}

/** Undefined if there is no such file, which opening it reports. */
async function stampOf(path: string): Promise<string | undefined> {
  const stats = await stat(path).catch(() => undefined);
  if (stats && !stats.isFile()) {
    throw badInput(
      path,
      undefined,
      'a stream may be read more than once: give a file, not a folder or a pipe',
    );
  }
  return stats && `${stats.size} ${stats.mtimeMs}`;
}
