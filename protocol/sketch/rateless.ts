// The rateless IBLT of Yang, Gilad and Alizadeh (2024): an endless sequence of cells in which an id
// lands in cell i with probability 1 / (1 + i/2). Every prefix peels like an IBLT, so nobody has to know
// the size of the difference in advance.

import { ByteReader, ByteWriter } from '../bytes.js';
import { ensure } from '../errors.js';
import { mix, mixPair } from './hashing.js';
import type { IdList } from './id-list.js';

/** A cell is four words: the XOR of its ids' high words, low words and checksums, and their count. */
export const CELL_WORDS = 4;
export const HIGH = 0;
export const LOW = 1;
export const CHECK = 2;
export const COUNT = 3;
const CHECK_BYTES = 2;

/** The state of the ids that are being placed: each one's id, checksum, seed and next cell. */
const SEED = 3;
const INDEX = 4;
const WALK_WORDS = 5;
const WALKS = 256;
const walks = new Int32Array(WALKS * WALK_WORDS);

/** The share of all ids that land in cell `index`. */
export function density(index: number): number {
  return 1 / (1 + index / 2);
}

export function checksum(high: number, low: number): number {
  return mixPair(low ^ 0x51ed270b, high) >>> (32 - 8 * CHECK_BYTES);
}

/**
 * The cell after `index` that an id lands in; `seed` is its `walkSeed`. From cell i an id skips every cell
 * up to j with probability (i+1)(i+2) / (j+1)(j+2), and this inverts that exactly. The paper's shorter
 * formula is 4% off in cell 1, which would spoil the estimate that the decoder takes from the counts.
 */
export function nextCell(seed: number, low: number, index: number): number {
  const draw = (mix((seed + Math.imul(index, 0x9e3779b9)) ^ low) >>> 1) + 0.5;
  const next = Math.sqrt(((index + 1) * 2 ** 31 * (index + 2)) / draw + 0.25) - 0.5;
  return Math.max(index + 1, Math.min(next, 2 ** 30) | 0);
}

export function walkSeed(high: number, low: number): number {
  return mixPair(high, low);
}

/** Cells `from` up to `to` of one set's sequence. */
export class RatelessCells {
  constructor(
    readonly from: number,
    readonly to: number,
    readonly words: Int32Array = new Int32Array((to - from) * CELL_WORDS),
  ) {}

  static of(ids: IdList, from: number, to: number): RatelessCells {
    const cells = new RatelessCells(from, to);
    cells.addAll(ids, 1);
    return cells;
  }

  /** Inserts (`sign` 1) or deletes (-1) the ids at positions `start` up to `end` of the list. */
  addAll(ids: IdList, sign: 1 | -1, start = 0, end = ids.length): void {
    for (let at = start; at < end; at += WALKS) this.walk(ids, sign, at, Math.min(WALKS, end - at));
  }

  /** Steps many ids in turn, so that the processor overlaps their square roots. */
  private walk(ids: IdList, sign: number, start: number, count: number): void {
    const { from, to, words } = this;
    for (let i = 0, at = 0; i < count; i++, at += WALK_WORDS) {
      const high = ids.high(start + i);
      const low = ids.low(start + i);
      walks[at + HIGH] = high;
      walks[at + LOW] = low;
      walks[at + CHECK] = checksum(high, low);
      walks[at + SEED] = walkSeed(high, low);
      walks[at + INDEX] = 0;
    }
    for (let end = to > 0 ? count * WALK_WORDS : 0; end > 0;) {
      for (let at = 0; at < end; at += WALK_WORDS) {
        const index = walks[at + INDEX];
        walks[at + INDEX] = nextCell(walks[at + SEED], walks[at + LOW], index);
        if (index < from) continue;
        const cell = (index - from) * CELL_WORDS;
        words[cell + HIGH] ^= walks[at + HIGH];
        words[cell + LOW] ^= walks[at + LOW];
        words[cell + CHECK] ^= walks[at + CHECK];
        words[cell + COUNT] += sign;
      }
      for (let at = end - WALK_WORDS; at >= 0; at -= WALK_WORDS) {
        if (walks[at + INDEX] < to) continue;
        end -= WALK_WORDS;
        for (let word = 0; word < WALK_WORDS; word++) walks[at + word] = walks[end + word];
      }
    }
  }

  /** A view of some of these cells. */
  slice(from: number, to: number): RatelessCells {
    const words = this.words.subarray((from - this.from) * CELL_WORDS, (to - this.from) * CELL_WORDS);
    return new RatelessCells(from, to, words);
  }

  /**
   * Packs each cell as `idBytes` of id sum (4 to 8), the checksum, and the count as its distance from what
   * a set of `size` ids is expected to put there.
   */
  encode(size: number, idBytes = 8): Uint8Array {
    const out = new ByteWriter((this.to - this.from) * (idBytes + CHECK_BYTES + 2));
    for (let index = this.from, at = 0; index < this.to; index++, at += CELL_WORDS) {
      out.fixed(this.words[at + LOW] >>> 0, 4);
      if (idBytes > 4) out.fixed(this.words[at + HIGH] >>> 0, idBytes - 4);
      out.fixed(this.words[at + CHECK], CHECK_BYTES);
      out.signed(this.words[at + COUNT] - Math.round(size * density(index)));
    }
    return out.finish();
  }

  /** Unpacks `count` cells that start at `from`. */
  static decode(bytes: Uint8Array, from: number, count: number, size: number, idBytes = 8): RatelessCells {
    ensure(count * (idBytes + CHECK_BYTES + 1) <= bytes.length, 'cells are missing');
    const input = new ByteReader(bytes);
    const cells = new RatelessCells(from, from + count);
    for (let index = from, at = 0; index < cells.to; index++, at += CELL_WORDS) {
      cells.words[at + LOW] = input.fixed(4);
      if (idBytes > 4) cells.words[at + HIGH] = input.fixed(idBytes - 4);
      cells.words[at + CHECK] = input.fixed(CHECK_BYTES);
      cells.words[at + COUNT] = input.signed() + Math.round(size * density(index));
    }
    return cells;
  }
}
