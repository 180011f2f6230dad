import { createHash, hash as hashOnce } from 'node:crypto';
import { pace } from './pace.js';

/** A record's content. A `Uint8Array` is one; a large document is one that reads from disk on demand. */
export interface Body {
  readonly length: number;
  subarray(start: number, end: number): Uint8Array;
  /** SHA-256 of the content, where it is already known. */
  readonly sha256?: Hash;
}

/** SHA-256 as 32 latin1 characters. Strings compare, sort and key a Map without help. */
export type Hash = string;
/** The first 8 characters of a record's hash. */
export type Id = string;

export interface PlainRecord {
  /** Empty in a collection with no key, and only there. */
  readonly key: string;
  /** Canonical: two records mean the same exactly when their keys and bodies are equal. */
  readonly body: Body;
}

export interface HashedRecord extends PlainRecord {
  /** Tells equal keyless records apart, counting from 0. */
  readonly occurrence: number;
  readonly hash: Hash;
}

export const ID_BYTES = 8;
export const HASH_BYTES = 32;
/** A body above this size is hashed on its own first, and read in pieces of this size. */
export const LARGE_BODY = 1 << 20;

export function sha256(data: Uint8Array | string): Hash {
  return hashOnce('sha256', data, 'binary');
}

export function bytesOf(body: Body): Uint8Array {
  return body instanceof Uint8Array ? body : body.subarray(0, body.length);
}

/** A range of the body in pieces of bounded size, paced. */
export async function* piecesOf(body: Body, start = 0, end = body.length): AsyncGenerator<Uint8Array> {
  for (let at = start; at < end; at += LARGE_BODY) {
    await pace();
    yield body.subarray(at, Math.min(end, at + LARGE_BODY));
  }
}

export function hashBody(body: Body): Hash {
  if (body.sha256 !== undefined) return body.sha256;
  if (body instanceof Uint8Array) return sha256(body);
  const hasher = createHash('sha256');
  for (let at = 0; at < body.length; at += LARGE_BODY) {
    hasher.update(body.subarray(at, Math.min(body.length, at + LARGE_BODY)));
  }
  return hasher.digest('binary');
}

let preimage = Buffer.allocUnsafeSlow(1 << 16);

/**
 * Hashes the key, the occurrence and the body, and nothing else: replicas that never met agree on it.
 * The preimage is u16 key length, u32 occurrence, a flag for a large body, the key, and the body or its hash.
 */
export function hashRecord(key: string, body: Body, occurrence = 0): HashedRecord {
  const large = body.length > LARGE_BODY;
  const content = large ? Buffer.from(hashBody(body), 'latin1') : bytesOf(body);
  const room = 7 + 3 * key.length + content.length;
  if (room > preimage.length) preimage = Buffer.allocUnsafeSlow(2 * room);

  const keyBytes = preimage.write(key, 7);
  preimage.writeUInt16LE(keyBytes & 0xffff, 0);
  preimage.writeUInt32LE(occurrence, 2);
  preimage[6] = large ? 1 : 0;
  preimage.set(content, 7 + keyBytes);
  return { key, body, occurrence, hash: sha256(preimage.subarray(0, 7 + keyBytes + content.length)) };
}

export function idOf(record: HashedRecord): Id {
  return record.hash.slice(0, ID_BYTES);
}

export function hex(binary: string): string {
  return Buffer.from(binary, 'latin1').toString('hex');
}

/** The name under which a record is stored and shown: its key, or its id in hex when it has none. */
export function slotOf(record: HashedRecord): string {
  return record.key || hex(idOf(record));
}

/** Hashes the records of one collection, numbering keyless repeats as they come. */
export class RecordHasher {
  private readonly copies = new Map<Id, number>();

  hash({ key, body }: PlainRecord): HashedRecord {
    const first = hashRecord(key, body);
    if (key !== '') return first;
    const id = idOf(first);
    const occurrence = this.copies.get(id) ?? 0;
    this.copies.set(id, occurrence + 1);
    return occurrence === 0 ? first : hashRecord(key, body, occurrence);
  }
}
