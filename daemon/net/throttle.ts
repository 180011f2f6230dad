import { setTimeout as sleep } from 'node:timers/promises';

/** Holds everything that passes through it, together, to a rate. */
export class Throttle {
  private freeAt = 0;

  constructor(readonly bytesPerSecond: number) {}

  /** Resolves when it is the turn of these bytes. */
  async pass(bytes: number): Promise<void> {
    const now = performance.now();
    // A little credit for time gone by makes up for timers that fire late.
    this.freeAt = Math.max(this.freeAt, now - 50) + (1000 * bytes) / this.bytesPerSecond;
    if (this.freeAt > now) await sleep(this.freeAt - now);
  }
}
