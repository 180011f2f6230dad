// The last step of Theorem 3.7: find, for each of the sender's child IBLTs, a child of ours that it
// decodes against. The paper tries all pairs. Two versions of a child usually share a cell that no change
// has touched, so such pairs are tried first, and that leaves few for the search.

import type { Kind } from '../kinds/kind.js';
import { overdue, pace } from '../pace.js';
import type { HashedRecord } from '../record.js';
import { hashBytes } from '../sketch/hashing.js';
import { type Iblt, trimmedEnd } from '../sketch/iblt.js';
import { ChildEncoding, type EncodingFormat } from './child-encoding.js';
import { type Held, tooLarge } from './children.js';
import { peelPaced } from './plan.js';

/** Bytes of tables and children that one exchange may look at in trials: about a minute's work. */
const MAX_TRIAL_BYTES = 2 ** 32;
/** What a trial costs, in the same unit, however small its table. */
const TRIAL_OVERHEAD = 128;
/** Enough cells of a child to find an untouched one, if it has any to speak of. */
const INDEXED_CELLS = 32;

export class ChildMatcher {
  private trialBytes = 0;

  constructor(
    private readonly bases: readonly HashedRecord[],
    private readonly rebuilt: Held,
    private readonly format: EncodingFormat,
    private readonly kind: Kind,
  ) {}

  /** Adds to `rebuilt` each record that one of the encodings leads to. */
  async match(items: readonly Uint8Array[], cells: number): Promise<void> {
    const pending = new Set<ChildEncoding>();
    const byCell = new Map<number, ChildEncoding>();
    const ours = new ChildEncoding(cells, this.format);
    for (const item of items) {
      const theirs = new ChildEncoding(cells, this.format, item);
      // A new record has no match, and decodes against the empty child.
      if (await this.trial(theirs, ours)) continue;
      pending.add(theirs);
      for (const cell of fingerprints(theirs.table)) byCell.set(cell, theirs);
    }

    const sharingCells = (): Iterable<ChildEncoding | undefined> =>
      new Set(fingerprints(ours.table).map((cell) => byCell.get(cell)));
    const unused = new Set(this.bases);
    const search = async (bases: Iterable<HashedRecord>, candidates: typeof sharingCells): Promise<void> => {
      for (const base of bases) {
        if (pending.size === 0) return;
        await ChildEncoding.fill([ours], base, this.kind);
        for (const theirs of candidates()) {
          if (!theirs || !pending.has(theirs) || !(await this.trial(theirs, ours, base))) continue;
          pending.delete(theirs);
          unused.delete(base);
        }
        if (overdue()) await pace();
      }
    };
    await search(this.bases, sharingCells);
    const used = this.bases.filter((base) => !unused.has(base));
    await search([...unused, ...used], () => pending);
  }

  private async trial(theirs: ChildEncoding, ours: ChildEncoding, base?: HashedRecord): Promise<boolean> {
    this.spend(TRIAL_OVERHEAD + theirs.bytes.length);
    if (overdue()) await pace();
    const pieces = await peelPaced(theirs.table.minus(ours.table));
    if (!pieces) return false;
    this.spend(base?.body.length ?? 0);
    const record = theirs.rebuild(pieces, base, this.kind);
    if (record) this.rebuilt.add(record);
    return record !== undefined;
  }

  private spend(bytes: number): void {
    this.trialBytes += bytes;
    if (this.trialBytes > MAX_TRIAL_BYTES) throw tooLarge('too many records differ to try all pairs of them');
  }
}

/** A hash of the position and content of each of the first cells that hold anything. */
function fingerprints({ bytes, size }: Iblt): number[] {
  const stride = bytes.length / size.cells;
  const hashes: number[] = [];
  for (let at = 0; at < bytes.length && hashes.length < INDEXED_CELLS; at += stride) {
    if (trimmedEnd(bytes, at, at + stride) > at) hashes.push(hashBytes(bytes, at, at, at + stride));
  }
  return hashes;
}
