// The child sets of all sketched pairs, side by side in one set: an id is a pair's number above an
// element's id. One sketch then serves them all, at the overhead of a large difference and in the same
// round trips however many pairs there are.

import { ensure } from '../../errors.js';
import { pacedCells } from '../../memory-replica.js';
import { IdList } from '../../sketch/id-list.js';
import type { IdDifference } from '../../sketch/rateless-decoder.js';
import type { RatelessCells } from '../../sketch/rateless.js';
import { sortedDistinct } from '../../wire/sorted-numbers.js';
import type { IdSet } from './id-exchange.js';

export class SharedSketch implements IdSet {
  private readonly list = new IdList();
  private readonly range: number;

  /** `children` are each pair's element ids, of `bits` bits. */
  constructor(
    private readonly children: readonly Float64Array[],
    bits: number,
  ) {
    this.range = 2 ** bits;
    children.forEach((ids, pair) => ids.forEach((id) => this.list.pushNumber(pair * this.range + id)));
  }

  get count(): number {
    return this.list.length;
  }

  cells(from: number, to: number): Promise<RatelessCells> {
    return pacedCells(this.list, from, to);
  }

  async ids(): Promise<IdList> {
    return this.list;
  }

  /** The other side's child sets, given how they differ from these. */
  theirChildren({ theirs, ours }: IdDifference): Float64Array[] {
    const [gained, lost] = [this.byPair(theirs), this.byPair(ours)];
    return this.children.map((ids, pair) => {
      if (gained[pair].length + lost[pair].length === 0) return ids;
      const gone = new Set(lost[pair]);
      const kept = ids.filter((id) => !gone.has(id));
      const all = new Float64Array(kept.length + gained[pair].length);
      all.set(kept);
      all.set(gained[pair], kept.length);
      return sortedDistinct(all);
    });
  }

  private byPair(ids: IdList): number[][] {
    const children = this.children.map((): number[] => []);
    for (let i = 0; i < ids.length; i++) {
      const pair = Math.floor(ids.number(i) / this.range);
      ensure(pair < children.length, 'an element belongs to no pair');
      children[pair].push(ids.number(i) % this.range);
    }
    return children;
  }
}
