import { pace } from '../pace.js';

const SLICE = 1024;
const SHORT = 48;
const RADIX_BITS = 11;

/** Calls `visit` for 0 up to `count`, without holding the event loop. */
export async function eachPaced(count: number, visit: (index: number) => void): Promise<void> {
  for (let from = 0; from < count; from += SLICE) {
    await pace();
    visitRange(from, Math.min(count, from + SLICE), visit);
  }
}

// A loop of its own, because the engine optimises loops in async functions poorly.
function visitRange(from: number, to: number, visit: (index: number) => void): void {
  for (let index = from; index < to; index++) visit(index);
}

/** The numbers below `count`, or those of them that pass `test`. */
export function indices(count: number, test?: (index: number) => boolean): Int32Array {
  const passed = new Int32Array(count);
  let length = 0;
  for (let index = 0; index < count; index++) if (!test || test(index)) passed[length++] = index;
  return passed.subarray(0, length);
}

/** Sorts `items` in place by `keys[item]` as unsigned words. Ties keep their order. */
export function sortBy(items: Int32Array, keys: Int32Array): Int32Array {
  if (items.length > SHORT) return radixSort(items, keys);
  for (let i = 1; i < items.length; i++) {
    const item = items[i];
    let at = i;
    for (; at > 0 && keys[items[at - 1]] >>> 0 > keys[item] >>> 0; at--) items[at] = items[at - 1];
    items[at] = item;
  }
  return items;
}

/** Sorts part of an array in place. */
export function sortRange(numbers: Int32Array, from: number, to: number): void {
  if (to - from > SHORT) return void numbers.subarray(from, to).sort();
  for (let i = from + 1; i < to; i++) {
    const number = numbers[i];
    let at = i;
    for (; at > from && numbers[at - 1] > number; at--) numbers[at] = numbers[at - 1];
    numbers[at] = number;
  }
}

function radixSort(items: Int32Array, keys: Int32Array): Int32Array {
  const mask = (1 << RADIX_BITS) - 1;
  const sorted = new Int32Array(items.length);
  const next = new Int32Array(mask + 2);
  const used = items.reduce((bits, item) => bits | keys[item], 0);
  for (let shift = 0; shift < 32 && used >>> shift !== 0; shift += RADIX_BITS) {
    next.fill(0);
    for (let i = 0; i < items.length; i++) next[((keys[items[i]] >>> shift) & mask) + 1]++;
    for (let digit = 0; digit <= mask; digit++) next[digit + 1] += next[digit];
    for (let i = 0; i < items.length; i++) sorted[next[(keys[items[i]] >>> shift) & mask]++] = items[i];
    items.set(sorted);
  }
  return items;
}

/** The memory of an array of words. Every platform that setsync runs on is little-endian. */
export function bytesOfWords(words: Int32Array): Uint8Array {
  return new Uint8Array(words.buffer, words.byteOffset, words.byteLength);
}

/** A copy, since the bytes may not be aligned. */
export function wordsOfBytes(bytes: Uint8Array): Int32Array {
  return new Int32Array(new Uint8Array(bytes).buffer);
}
