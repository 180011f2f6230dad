import { ensure } from '../errors.js';
import { CountSpread } from './count-spread.js';
import { IdList } from './id-list.js';
import { CELL_WORDS, CHECK, checksum, COUNT, HIGH, land, landings, LOW, RatelessCells } from './rateless.js';

/** The two halves of a set difference. */
export interface IdDifference {
  readonly theirs: IdList;
  readonly ours: IdList;
}

/** Peels the difference of two rateless IBLTs, as their cells arrive. */
export class RatelessDecoder {
  private cells = new RatelessCells(0, 0);
  private readonly peeled: IdDifference = { theirs: new IdList(), ours: new IdList() };
  /** Cells that may hold one id. The last is tried first: later cells are sparser, so rarely false. */
  private readonly candidates: number[] = [];
  private readonly spread = new CountSpread();

  /** How many cells it has taken. */
  get length(): number {
    return this.cells.to;
  }

  /** Whether the whole difference is known. Every id lands in cell 0, so that one empties last. */
  get done(): boolean {
    return this.length > 0 && this.candidates.length === 0 && this.cells.words.every((word) => word === 0);
  }

  /** Takes the next cells of both sequences. Call `peel` afterwards. */
  extend(theirs: RatelessCells, ours: RatelessCells): void {
    const { from, to } = theirs;
    if (from !== this.length || ours.from !== from || ours.to !== to) {
      throw new RangeError(`both sides' cells must cover one range that starts at ${this.length}`);
    }
    const grown = new RatelessCells(0, to);
    grown.words.set(this.cells.words);
    this.cells = grown;

    const added = grown.slice(from, to);
    for (let at = 0; at < added.words.length; at++) {
      const [a, b] = [theirs.words[at], ours.words[at]];
      added.words[at] = at % CELL_WORDS === COUNT ? a - b : a ^ b;
    }
    for (let index = from; index < to; index++) this.spread.observe(grown.words[index * CELL_WORDS + COUNT]);
    added.addAll(this.peeled.theirs, -1);
    added.addAll(this.peeled.ours, 1);
    for (let index = from; index < to; index++) if (this.looksPure(index)) this.candidates.push(index);
  }

  /** Peels up to `steps` ids, and tells whether there may be more to peel. */
  peel(steps = Infinity): boolean {
    for (; steps > 0 && this.candidates.length > 0; steps--) {
      const index = this.candidates.pop() as number;
      if (this.looksPure(index)) this.extract(index);
    }
    return this.candidates.length > 0;
  }

  /** The ids peeled so far: the whole difference once `done`. */
  difference(): IdDifference {
    // A checksum that matched by chance peels an id that nobody has. That plants its opposite in the
    // other cells, which peels in turn, so the two cancel here.
    const { theirs, ours } = this.peeled;
    const [fewer, more] = theirs.length < ours.length ? [theirs, ours] : [ours, theirs];
    const lows = new Set<number>();
    for (let i = 0; i < fewer.length; i++) lows.add(fewer.low(i));
    let suspect = false;
    for (let i = 0; i < more.length && !suspect; i++) suspect = lows.has(more.low(i));
    return suspect ? { theirs: without(theirs, ours), ours: without(ours, theirs) } : this.peeled;
  }

  /** Estimates the size of the whole difference from the cells so far. */
  estimate(): number {
    return Math.max(this.spread.estimate(), this.peeled.theirs.length + this.peeled.ours.length);
  }

  private looksPure(index: number): boolean {
    const { words } = this.cells;
    const at = index * CELL_WORDS;
    const count = words[at + COUNT];
    return (count === 1 || count === -1) && words[at + CHECK] === checksum(words[at + HIGH], words[at + LOW]);
  }

  private extract(index: number): void {
    const { words, to } = this.cells;
    const high = words[index * CELL_WORDS + HIGH];
    const low = words[index * CELL_WORDS + LOW];
    const check = words[index * CELL_WORDS + CHECK];
    const sign = words[index * CELL_WORDS + COUNT];
    const cells = landings.subarray(0, land(high, low, to));
    // An id that does not land in the cell is no id. This adds log2(index / 2) bits to the checksum.
    if (!cells.includes(index)) return;

    const { theirs, ours } = this.peeled;
    // Honest cells give one id each; forged ones could give the same two for ever.
    ensure(theirs.length + ours.length < 2 * to + 16, 'its cells never stop peeling');
    (sign === 1 ? theirs : ours).push(high, low);

    for (const cell of cells) {
      const at = cell * CELL_WORDS;
      words[at + HIGH] ^= high;
      words[at + LOW] ^= low;
      words[at + CHECK] ^= check;
      words[at + COUNT] -= sign;
      if (this.looksPure(cell)) this.candidates.push(cell);
    }
  }
}

/** `ids` less `others`, as multisets. */
function without(ids: IdList, others: IdList): IdList {
  const copies = new Map<string, number>();
  for (const id of others.texts()) copies.set(id, (copies.get(id) ?? 0) + 1);
  return IdList.of(
    ids.texts().filter((id) => {
      const left = copies.get(id) ?? 0;
      if (left > 0) copies.set(id, left - 1);
      return left === 0;
    }),
  );
}
