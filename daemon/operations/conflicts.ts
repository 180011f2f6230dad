import { SetsyncError } from '../../protocol/errors.js';
import { hex, idOf } from '../../protocol/record.js';
import { DELETED } from '../../protocol/two-way/lineage.js';
import { closeConflict, listConflicts, type StoredConflict } from '../../storage/conflicts.js';
import { rescan } from '../../storage/links/link.js';
import type { Write } from '../../storage/transaction.js';
import { edit } from '../edit.js';
import type { Host } from '../host.js';
import { slotFor } from '../lookup.js';
import type { Conflict, WriteReport } from '../types.js';

export async function list({ database }: Host, { name }: { name: string }): Promise<Conflict[]> {
  const collection = database.get(name);
  await rescan(collection);
  return (await collection.read((snapshot) => listConflicts(snapshot)))
    .filter(({ open }) => open)
    .map(describe);
}

function describe({ slot, time, winner, standing, loser, copy }: StoredConflict): Conflict {
  const won = standing === hex(DELETED) ? undefined : standing;
  const lost = loser && hex(idOf(loser));
  const [ours, theirs] = winner === 'ours' ? [won, lost] : [lost, won];
  return { key: slot, time: new Date(time).toISOString(), winner, ours, theirs, copy };
}

/** Settles the key's latest conflict. Choosing the winner keeps any edits made to it since. */
export function resolve(
  { database }: Host,
  { name, key, keep }: { name: string; key: string; keep: 'ours' | 'theirs' },
): Promise<WriteReport> {
  return edit(database.get(name), async (transaction) => {
    const slot = slotFor(transaction.before.shape, key);
    const conflict = (await listConflicts(transaction.before, slot)).findLast(({ open }) => open);
    if (!conflict) throw new SetsyncError('NOT_FOUND', `${JSON.stringify(key)} has no conflict in "${name}"`);
    await closeConflict(transaction, conflict);
    const writes: Write[] = keep === conflict.winner ? [] : [{ slot, record: conflict.loser }];
    return conflict.copy === undefined ? writes : [...writes, { slot: conflict.copy }];
  });
}
