import fc from 'fast-check';
import { expect, test } from 'vitest';
import { BinaryField } from '../../../protocol/sketch/binary-field.js';
import { PolynomialSketch } from '../../../protocol/sketch/polynomial.js';

function sketchOf(items, capacity, width = 4) {
  const sketch = new PolynomialSketch(capacity, width);
  for (const item of items) sketch.toggle(item);
  return sketch;
}
const ascending = (items) => items.toSorted((a, b) => a - b);

test.each([1, 2, 3, 4])('every element of the %i-byte field has an inverse', (width) => {
  const field = new BinaryField(width);
  fc.assert(
    fc.property(fc.integer({ min: 1, max: 256 ** width - 1 }), (a) => {
      expect(field.times(a | 0, field.inverse(a | 0))).toBe(1);
    }),
  );
});

test('the one-byte field is that of AES', () => {
  expect(new BinaryField(1).times(0x57, 0x83)).toBe(0xc1);
});

test('recovers every pair of one-byte items', () => {
  let wrong = 0;
  for (let a = 1; a < 256; a++) {
    for (let b = a + 1; b < 256; b++) if (sketchOf([a, b], 2, 1).items()?.join() !== `${a},${b}`) wrong++;
  }
  expect(wrong).toBe(0);
});

test.each([1, 2, 3, 4])('recovers any difference within capacity, at width %i', (width) => {
  const items = fc.uniqueArray(fc.integer({ min: 1, max: 256 ** width - 1 }), { maxLength: 40, size: 'max' });
  fc.assert(
    fc.property(items, fc.nat(40), fc.nat(2), (all, common, spare) => {
      const difference = all.slice(common);
      const capacity = difference.length + spare;
      const theirs = PolynomialSketch.decode(sketchOf(all, capacity, width).encode(), width);
      expect(theirs.merge(sketchOf(all.slice(0, common), capacity, width)).items()).toEqual(
        ascending(difference),
      );
    }),
  );
});

test('gives up on a difference over capacity', () => {
  const items = Array.from({ length: 30 }, (_, i) => Math.imul(i + 1, 0x9e3779b9) >>> 0);
  for (let count = 13; count <= 30; count++)
    expect(sketchOf(items.slice(0, count), 12).items()).toBeUndefined();
});

test('whatever it returns from arbitrary bytes has that sketch', () => {
  fc.assert(
    fc.property(fc.uint8Array({ maxLength: 4 }), (bytes) => {
      const items = PolynomialSketch.decode(bytes, 1).items();
      if (items) expect([...sketchOf(items, bytes.length, 1).encode()]).toEqual([...bytes]);
    }),
    { numRuns: 500 },
  );
});

test('refuses what it cannot hold', () => {
  for (const item of [0, 256, 1.5]) expect(() => sketchOf([item], 1, 1)).toThrow(RangeError);
  expect(() => PolynomialSketch.decode(new Uint8Array(5))).toThrow(RangeError);
  expect(() => sketchOf([], 1).merge(sketchOf([], 2))).toThrow(RangeError);
});
