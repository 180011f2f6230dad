// A one-round message for collections with keys, which sketch files use unless a mode is named. The
// paper's children have no names, and its nested tables are the price of finding which is a version of
// which. A key says so outright: one IBLT can hold every piece behind a hash of its record's key
// (Corollary 2.2), at a small fraction of the bytes. A second IBLT names the records that differ, so that a
// deleted or renamed one costs no room for its pieces.

import { asBuffer, type ByteReader } from '../bytes.js';
import type { Kind } from '../kinds/kind.js';
import { overdue, pace } from '../pace.js';
import type { HashedRecord } from '../record.js';
import { hashBytes } from '../sketch/hashing.js';
import { Iblt, type IbltContents } from '../sketch/iblt.js';
import { changeCost } from './bound.js';
import { bodyOf, Held, type Parent, SHORT_ID_BYTES, shortId } from './children.js';
import { measurePieces } from './measure.js';
import {
  type Child,
  childOf,
  eachPiece,
  patchedRecord,
  type PieceFormat,
  readPieceFormat,
  wideHash,
  WIDE_HASH_BYTES,
} from './pieces.js';
import {
  cellsFor,
  type Difference,
  peelPaced,
  type Planner,
  readTable,
  type Shortfall,
  varints,
} from './plan.js';

/** A name is a record's owner, which is the hash of its key, its short id, and the hash of its body. */
const [ID_AT, BODY_AT] = [WIDE_HASH_BYTES, WIDE_HASH_BYTES + SHORT_ID_BYTES];
const NAME_BYTES = BODY_AT + 4;

type Action = 'insert' | 'delete';

export async function keyedPlanner(parent: Parent): Promise<Planner> {
  const { width, longest } = await measurePieces(parent);
  return ({ children, changes }) => {
    const names = { cells: cellsFor(children), width: NAME_BYTES };
    const pieces = {
      cells: cellsFor(changeCost(parent.kind).pieces(changes)),
      width: WIDE_HASH_BYTES + width,
    };
    return {
      mode: 'auto',
      header: varints([width, longest, names.cells, pieces.cells]),
      tableBytes: Iblt.byteLength(names) + Iblt.byteLength(pieces),
      async tables(seed) {
        const tables = new KeyedTables(new Iblt({ ...names, seed }), new Iblt({ ...pieces, seed }), {
          width,
          longest,
          seed,
        });
        await tables.updateAll('insert', parent);
        return [tables.names, tables.pieces];
      },
    };
  };
}

export async function decodeKeyed(
  input: ByteReader,
  seed: number,
  parent: Parent,
): Promise<Difference | Shortfall> {
  const format = readPieceFormat(input, seed);
  const [nameCells, pieceCells] = [input.varint(), input.varint()];
  const tables = new KeyedTables(
    readTable(input, { cells: nameCells, width: NAME_BYTES, seed }),
    readTable(input, { cells: pieceCells, width: WIDE_HASH_BYTES + format.width, seed }),
    format,
  );
  await tables.updateAll('delete', parent);

  const names = await peelPaced(tables.names);
  if (!names) return { unmatched: 0 };
  const staleIds = names.deleted.map((name) => asBuffer(name).readUIntLE(ID_AT, SHORT_ID_BYTES));
  const removed = await Held.withShortIds(parent.replica, staleIds);
  const bases = await tables.rebase(names.inserted, removed, parent.kind);
  const pieces = await peelPaced(tables.pieces);
  if (!pieces) return { unmatched: bases.size };

  const edits = byOwner(pieces);
  const added = new Held();
  for (const [owner, base] of bases) {
    const difference = edits.get(owner) ?? { inserted: [], deleted: [] };
    const record = patchedRecord(base, difference, 0, format, parent.kind);
    if (!record) return { unmatched: bases.size };
    added.add(record);
    await pace();
  }
  return { added: added.records, removed };
}

class KeyedTables {
  constructor(
    readonly names: Iblt,
    readonly pieces: Iblt,
    private readonly format: PieceFormat,
  ) {}

  async updateAll(action: Action, { replica, kind }: Parent): Promise<void> {
    const name = Buffer.alloc(NAME_BYTES);
    for await (const batch of replica.scan()) {
      for (const record of batch) {
        const { owner, body } = this.hashesOf(record);
        name.writeUIntLE(owner, 0, WIDE_HASH_BYTES);
        name.writeUIntLE(shortId(record), ID_AT, SHORT_ID_BYTES);
        name.writeInt32LE(body, BODY_AT);
        this.names[action](name);
        await this.updatePieces(action, owner, childOf(record, kind));
      }
    }
  }

  /**
   * Chooses a base for each of the sender's differing records: the stale record with its key, or else one
   * with its body. It leaves in the table only the pieces in which each differs from its base.
   */
  async rebase(
    arriving: readonly Uint8Array[],
    stale: readonly HashedRecord[],
    kind: Kind,
  ): Promise<Map<number, HashedRecord | undefined>> {
    const [withOwner, withBody] = [new Map<number, HashedRecord>(), new Map<number, HashedRecord>()];
    for (const record of stale) {
      const { owner, body } = this.hashesOf(record);
      withOwner.set(owner, record);
      withBody.set(body, record);
      await this.updatePieces('insert', owner, childOf(record, kind));
    }
    const bases = new Map<number, HashedRecord | undefined>();
    for (const name of arriving.map(asBuffer)) {
      const owner = name.readUIntLE(0, WIDE_HASH_BYTES);
      const base = withOwner.get(owner) ?? withBody.get(name.readInt32LE(BODY_AT));
      bases.set(owner, base);
      await this.updatePieces('delete', owner, childOf(base, kind));
    }
    return bases;
  }

  private hashesOf(record: HashedRecord): { owner: number; body: number } {
    const { seed } = this.format;
    return { owner: wideHash(Buffer.from(record.key), seed), body: hashBytes(bodyOf(record), seed) };
  }

  private async updatePieces(action: Action, owner: number, child: Child): Promise<void> {
    const item = Buffer.allocUnsafe(this.pieces.size.width);
    item.writeUIntLE(owner, 0, WIDE_HASH_BYTES);
    await eachPiece(child, this.format, (piece) => {
      item.set(piece, WIDE_HASH_BYTES);
      this.pieces[action](item);
    });
    if (overdue()) await pace();
  }
}

function byOwner(contents: IbltContents): Map<number, IbltContents> {
  const groups = new Map<number, IbltContents>();
  for (const side of ['inserted', 'deleted'] as const) {
    for (const item of contents[side]) {
      const owner = asBuffer(item).readUIntLE(0, WIDE_HASH_BYTES);
      const group = groups.get(owner) ?? { inserted: [], deleted: [] };
      group[side].push(item.subarray(WIDE_HASH_BYTES));
      groups.set(owner, group);
    }
  }
  return groups;
}
