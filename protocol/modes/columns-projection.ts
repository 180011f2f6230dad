import type { Cell } from '../kinds/cells.js';
import { decodeRow, encodeRow } from '../kinds/row-body.js';
import { MemoryReplica } from '../memory-replica.js';
import { bytesOf, type HashedRecord, RecordHasher } from '../record.js';
import type { Replica, Shape } from '../replica.js';

/** Cells of some columns of one row. A row may lack one while a change of columns is half done. */
export type SomeCells = (Cell | undefined)[];

/** A table less some of its columns. `visit` sees each row as it becomes and as it was, and what it loses. */
export async function project(
  replica: Replica,
  shape: Shape,
  without: readonly string[],
  visit: (projected: HashedRecord, original: HashedRecord, removed: SomeCells) => void,
): Promise<MemoryReplica> {
  const hasher = new RecordHasher();
  const records: HashedRecord[] = [];
  for await (const batch of replica.scan()) {
    for (const original of batch) {
      const row = decodeRow(bytesOf(original.body));
      const removed = without.map((name) => row.get(name));
      for (const name of without) row.delete(name);
      const projected = hasher.hash({ key: original.key, body: encodeRow(row) });
      records.push(projected);
      visit(projected, original, removed);
    }
  }
  return new MemoryReplica(shape, records);
}

/** An order that both sides know. Neighbouring keys tend to have like cells, which compress together. */
export function agreedOrder(a: HashedRecord, b: HashedRecord): number {
  return (a.key || a.hash) < (b.key || b.hash) ? -1 : 1;
}
