import type { Dice } from './generators.js';

/** A damaged copy. Half of the damage falls in the first 32 bytes from `start`, where the sizes are. */
export function mutated(bytes: Uint8Array, dice: Dice, start = 0) {
  const at = dice.below(2) ? Math.min(bytes.length - 1, start + dice.below(32)) : dice.below(bytes.length);
  const splice = (removed: number, inserted: number[]) =>
    Buffer.concat([bytes.subarray(0, at), Uint8Array.from(inserted), bytes.subarray(at + removed)]);
  return dice.pick([
    () => splice(1, [bytes[at] ^ (1 << dice.below(8))]),
    () => splice(1, [dice.pick([0, 1, 127, 255])]),
    () => splice(1, [255, 255, 255, dice.pick([15, 255]), 15]),
    () => splice(0, [dice.below(256)]),
    () => splice(1 + dice.below(8), []),
    () => splice(bytes.length, []),
  ])();
}
