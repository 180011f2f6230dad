import { density } from './rateless.js';

/**
 * Estimates a set difference from the counts of a rateless IBLT alone. With d differing ids, the two counts
 * of a cell of density p differ with variance d·p·(1 − p), so m cells give d within about √(2/m).
 */
export class CountSpread {
  private cells = 0;
  private sizeGap = 0;
  private squares = 0;

  /** Takes one side's count less the other's, for each cell in order from 0. */
  observe(difference: number): void {
    const p = density(this.cells);
    if (this.cells++ === 0) this.sizeGap = difference;
    else this.squares += (difference - this.sizeGap * p) ** 2 / (p * (1 - p));
  }

  estimate(): number {
    return Math.max(this.squares / Math.max(1, this.cells - 1), Math.abs(this.sizeGap));
  }
}
