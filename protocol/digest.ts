import { HASH_BYTES, type Hash } from './record.js';

/** The sum of a collection's record hashes modulo 2^256, little-endian. It ignores order. */
export class Digest {
  // Carries are put off until `bytes`: a double holds 2^45 additions of a byte exactly.
  private readonly columns = new Float64Array(HASH_BYTES);

  constructor(start?: Uint8Array) {
    if (start) this.columns.set(start.subarray(0, HASH_BYTES));
  }

  add(hash: Hash): void {
    for (let i = 0; i < HASH_BYTES; i++) this.columns[i] += hash.charCodeAt(i);
  }

  remove(hash: Hash): void {
    for (let i = 0; i < HASH_BYTES; i++) this.columns[i] -= hash.charCodeAt(i);
  }

  bytes(): Uint8Array {
    const bytes = new Uint8Array(HASH_BYTES);
    let carry = 0;
    for (let i = 0; i < HASH_BYTES; i++) {
      const sum = this.columns[i] + carry;
      carry = Math.floor(sum / 256);
      bytes[i] = sum - 256 * carry;
    }
    return bytes;
  }
}
