import { SetsyncError } from '../protocol/errors.js';
import { MAX_KEY_BYTES, MAX_RECORDS } from '../protocol/limits.js';
import { pace } from '../protocol/pace.js';
import { idOf, RecordHasher, slotOf } from '../protocol/record.js';
import { checkpoint, type Task } from '../protocol/task.js';
import type { Source, SourceRecord } from './formats/format.js';
import type { Holding } from './journal.js';
import { slices } from './keyspace.js';
import type { Snapshot } from './snapshot.js';

/**
 * Reads a file to its end, and gives `onFound` each slot in which it differs from the snapshot. Returns the
 * number of records in the file.
 */
export async function compareSource(
  snapshot: Snapshot,
  source: Source,
  path: string,
  task: Task,
  onFound: (found: readonly Holding[]) => Promise<unknown>,
): Promise<number> {
  const unseen = new Set((await snapshot.ids()).texts());
  const hasher = new RecordHasher();
  const lineOfKey = new Map<string, number>();
  let count = 0;
  for await (const records of source.records) {
    if ((count += records.length) > MAX_RECORDS) {
      throw new SetsyncError('LIMIT', `${path} has more than ${MAX_RECORDS} records: split it`);
    }
    const found: Holding[] = [];
    for (const each of records) {
      if (each.key !== '') claimKey(lineOfKey, each, path);
      const record = hasher.hash(each);
      if (unseen.size === 0 || !unseen.delete(idOf(record))) found.push({ slot: slotOf(record), record });
    }
    if (found.length > 0) await onFound(found);
    checkpoint(task, 'reading', Math.round(100 * source.progress()), 100);
    await pace();
  }
  const gone = (await snapshot.slotsOf([...unseen])).filter((slot) => !lineOfKey.has(slot));
  for (const slots of slices(gone)) await onFound(slots.map((slot) => ({ slot })));
  return count;
}

function claimKey(lineOfKey: Map<string, number>, { key, line }: SourceRecord, path: string): void {
  const earlier = lineOfKey.get(key);
  if (earlier !== undefined) {
    const problem = `the key ${JSON.stringify(key.slice(0, 80))} is on both line ${earlier} and line ${line}`;
    throw new SetsyncError('INPUT', `${path}:${line}: ${problem}; make it unique, or choose another --key`);
  }
  // A character takes at most three bytes for each of its UTF-16 units.
  if (3 * key.length > MAX_KEY_BYTES && Buffer.byteLength(key) > MAX_KEY_BYTES) {
    throw new SetsyncError('LIMIT', `${path}:${line}: the key is longer than ${MAX_KEY_BYTES} bytes`);
  }
  lineOfKey.set(key, line);
}
