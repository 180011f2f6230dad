// Measures @peerbit/riblt and prints the figures. It has a process of its own, as it replaces the global fetch.
// Arguments: the number of cells to build, the receiver's ids, and one sender's ids for each difference.
import { deepStrictEqual } from 'node:assert';
import { readFileSync } from 'node:fs';
import { performance } from 'node:perf_hooks';
import { DecoderWrapper, EncoderWrapper, ready } from '@peerbit/riblt';

function readIds(path) {
  return new BigUint64Array(new Uint8Array(readFileSync(path)).buffer);
}

function filled(coder, ids) {
  for (const id of ids) coder.add_symbol(id);
  return coder;
}

/** Feeds the decoder until it is done, and checks what it found. */
function decode(decoder, nextCell, expected) {
  const start = performance.now();
  let index = 0;
  do {
    decoder.add_coded_symbol(nextCell(index++));
    decoder.try_decode();
  } while (!decoder.decoded());
  const found = [decoder.get_remote_symbols(), decoder.get_local_symbols()];
  const milliseconds = performance.now() - start;
  decoder.free();
  deepStrictEqual(
    found.map((ids) => new Set(ids)),
    expected,
  );
  return milliseconds;
}

function missingFrom(ids, others) {
  const held = new Set(ids);
  return new Set(others.filter((id) => !held.has(id)));
}

await ready;
const [storedCells, receiverPath, ...senderPaths] = process.argv.slice(2);
const ours = readIds(receiverPath);

const start = performance.now();
const builder = filled(new EncoderWrapper(), ours);
const ourCells = Array.from({ length: Number(storedCells) }, () => builder.produce_next_coded_symbol());
const buildMilliseconds = performance.now() - start;
builder.free();

const searches = senderPaths.map((path) => {
  const theirs = readIds(path);
  const expected = [missingFrom(ours, theirs), missingFrom(theirs, ours)];
  const encoder = filled(new EncoderWrapper(), theirs);
  const theirCells = [];
  const produce = (index) => (theirCells[index] = encoder.produce_next_coded_symbol());
  const milliseconds = decode(filled(new DecoderWrapper(), ours), produce, expected);
  encoder.free();

  const subtract = (index) => ({
    symbol: theirCells[index].symbol ^ ourCells[index].symbol,
    hash: theirCells[index].hash ^ ourCells[index].hash,
    count: theirCells[index].count - ourCells[index].count,
  });
  return {
    cells: theirCells.length,
    milliseconds,
    keptMilliseconds: decode(new DecoderWrapper(), subtract, expected),
  };
});
console.log(JSON.stringify({ buildMilliseconds, searches }));
