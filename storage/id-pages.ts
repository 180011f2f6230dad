// Every record's id and key, packed in pages by the id's first bits. They find a record from its id, and
// list all ids far faster than a scan of the records would.

import { ByteReader, ByteWriter } from '../protocol/bytes.js';
import { overdue, pace } from '../protocol/pace.js';
import { type HashedRecord, hex, type Id, ID_BYTES, idOf } from '../protocol/record.js';
import { prefixOf } from '../protocol/replica.js';
import { IdList } from '../protocol/sketch/id-list.js';
import { type Keyspace, slices } from './keyspace.js';
import type { Batch } from './layout.js';

const PAGE_BITS = 12;
const PAGES_AT_ONCE = 64;

function pageOf(id: string): number {
  return (id.charCodeAt(0) << 4) | (id.charCodeAt(1) >> 4);
}

function pageName(page: number): string {
  return page.toString(16).padStart(3, '0');
}

/** A page is a run of entries: an id, and then a key behind its length. This visits where each starts and ends. */
function visitEntries(page: Buffer, visit: (start: number, end: number) => void): void {
  for (let at = 0; at < page.length;) {
    const first = page[at + ID_BYTES];
    const keyEnd =
      at + ID_BYTES + (first < 128 ? 1 + first : 2 + (first & 127) + 128 * page[at + ID_BYTES + 1]);
    visit(at, keyEnd);
    at = keyEnd;
  }
}

function idAt(page: Buffer, at: number): Id {
  return page.toString('latin1', at, at + ID_BYTES);
}

async function visitPages(
  keys: Keyspace,
  numbers: Iterable<number>,
  visit: (page: Buffer, number: number) => void,
): Promise<void> {
  for (const some of slices([...numbers], PAGES_AT_ONCE)) {
    const pages = await keys.getMany('idPages', some.map(pageName));
    pages.forEach((page, i) => visit(page ?? Buffer.alloc(0), some[i]));
    if (overdue()) await pace();
  }
}

export async function allIds(keys: Keyspace, count: number): Promise<IdList> {
  const ids = new IdList(count);
  for await (const pages of keys.entries('idPages')) {
    for (const [, page] of pages)
      visitEntries(page, (at) => ids.push(page.readInt32BE(at), page.readInt32BE(at + 4)));
  }
  return ids;
}

/** The slot of each id whose leading `bits` bits are one of `prefixes`. */
export async function slotsByPrefix(
  keys: Keyspace,
  prefixes: Iterable<number>,
  bits: number,
): Promise<Map<Id, string>> {
  const wanted = new Set(prefixes);
  const numbers = new Set<number>();
  const pagesEach = 2 ** (PAGE_BITS - bits);
  for (const prefix of wanted) {
    for (let page = Math.floor(prefix * pagesEach); page < (prefix + 1) * pagesEach; page++)
      numbers.add(page);
  }
  const slots = new Map<Id, string>();
  await visitPages(keys, numbers, (page) =>
    visitEntries(page, (at, end) => {
      if (!wanted.has(prefixOf(page.readInt32BE(at), page.readInt32BE(at + 4), bits))) return;
      const id = idAt(page, at);
      slots.set(id, new ByteReader(page.subarray(at + ID_BYTES, end)).text() || hex(id));
    }),
  );
  return slots;
}

/** The changes that one transaction makes to the pages. */
export class IdPageEdits {
  private readonly added = new Map<number, ByteWriter>();
  private readonly removed = new Map<number, Set<Id>>();

  add(record: HashedRecord): void {
    const page = pageOf(record.hash);
    let entries = this.added.get(page);
    if (!entries) this.added.set(page, (entries = new ByteWriter(64)));
    entries.latin1(idOf(record)).text(record.key);
  }

  remove(record: HashedRecord): void {
    const page = pageOf(record.hash);
    this.removed.set(page, (this.removed.get(page) ?? new Set<Id>()).add(idOf(record)));
  }

  writeTo(batch: Batch, keys: Keyspace): Promise<void> {
    return visitPages(keys, new Set([...this.added.keys(), ...this.removed.keys()]), (page, number) => {
      const pieces: Buffer[] = [];
      const removed = this.removed.get(number);
      let from = 0;
      if (removed) {
        visitEntries(page, (at, end) => {
          if (!removed.has(idAt(page, at))) return;
          pieces.push(page.subarray(from, at));
          from = end;
        });
      }
      const value = Buffer.concat([
        ...pieces,
        page.subarray(from),
        this.added.get(number)?.finish() ?? Buffer.alloc(0),
      ]);
      const key = keys.key('idPages', pageName(number));
      if (value.length > 0) batch.put(key, value);
      else batch.del(key);
    });
  }
}
