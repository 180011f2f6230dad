import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Iblt } from '../../../protocol/sketch/iblt.js';

const item = (value, width = 4) => {
  const bytes = Buffer.alloc(width, width > 4 ? 7 : 0);
  bytes.writeUInt32LE(value);
  return bytes;
};
const values = (items) => items.map((bytes) => Buffer.from(bytes).readUInt32LE()).sort((a, b) => a - b);
const range = (from, to) => Array.from({ length: to - from }, (_, i) => from + i);

function tableOf(items, size) {
  const table = new Iblt(size);
  for (const value of items) table.insert(item(value, size.width));
  return table;
}

test('peels both sides of a difference, at narrow and wide widths', () => {
  fc.assert(
    fc.property(fc.nat(150), fc.nat(150), fc.constantFrom(4, 5, 67), fc.integer(), (a, b, width, seed) => {
      const size = { cells: Iblt.cellsFor(a + b), width, seed };
      const theirs = new Iblt(size, tableOf(range(0, 200 + a), size).bytes);
      const { inserted, deleted } = theirs
        .subtract(tableOf([...range(0, 200), ...range(500, 500 + b)], size))
        .peel();
      expect(values(inserted)).toEqual(range(200, 200 + a));
      expect(values(deleted)).toEqual(range(500, 500 + b));
    }),
  );
});

test('a short item is itself followed by zeros', () => {
  const table = new Iblt({ cells: 20, width: 3 });
  table.insert(Uint8Array.of(1));
  table.insert(Uint8Array.of());
  table.delete(Uint8Array.of(1, 0, 0));
  expect(table.peel()).toEqual({ inserted: [new Uint8Array(3)], deleted: [] });
});

test.each([1, 2, 3, 8, 30])('%i items nearly always peel from the advised size', (count) => {
  const size = { cells: Iblt.cellsFor(count), width: 4 };
  const failures = range(0, 3000).filter((seed) => !tableOf(range(0, count), { ...size, seed }).peel());
  expect(failures.length).toBeLessThanOrEqual(2);
});

test('an overfull table, or one with a repeated item, does not peel', () => {
  expect(tableOf(range(0, 100), { cells: 50, width: 4 }).peel()).toBeUndefined();
  expect(tableOf([5, 5], { cells: 50, width: 4 }).peel()).toBeUndefined();
});

test('a table forged to peel one item back and forth stops', () => {
  const table = tableOf([9], { cells: 20, width: 4 });
  const used = range(0, 20).find((cell) => table.bytes[7 * cell] !== 0);
  table.bytes.fill(0, 7 * used, 7 * used + 7);
  expect(table.peel()).toBeUndefined();
});

test('refuses what does not fit', () => {
  const size = { cells: 2, width: 1 };
  expect(() => new Iblt(size).insert(item(1))).toThrow(RangeError);
  expect(() => new Iblt(size, new Uint8Array(7))).toThrow(RangeError);
  expect(() => new Iblt({ cells: 1.5, width: 1 })).toThrow(RangeError);
  expect(() => new Iblt(size).subtract(new Iblt({ ...size, seed: 1 }))).toThrow(RangeError);
});
