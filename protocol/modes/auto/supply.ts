// The sender's half of a transfer: it answers each Want with the records, as patches where that pays.

import { ByteReader, NO_BYTES } from '../../bytes.js';
import { ensure } from '../../errors.js';
import { type HashedRecord, type Id, idOf } from '../../record.js';
import type { Replica } from '../../replica.js';
import type { SenderContext } from '../../role.js';
import { readSorted } from '../../wire/sorted-numbers.js';
import { START } from './batch-format.js';
import { BatchWriter } from './batch-writer.js';
import { decodeIds, sendProbe, type Talk } from './id-exchange.js';
import { decodeLikenesses, LikenessIndex, likenessOf } from './likeness.js';
import type { Patcher } from './patcher.js';
import { namesOnly, patcherFor } from './patchers.js';
import {
  type Candidate,
  encodePairs,
  makePlan,
  MOST_BASES,
  type Pair,
  type Plan,
  SMALLEST_PATCHED,
  worthPatching,
} from './plan.js';
import { SharedSketch } from './shared-sketch.js';

/** How one wanted record becomes a patch. */
interface Patching {
  readonly pair: Pair;
  readonly sameKey: boolean;
  readonly baseIds: Float64Array;
}

/** A first Want, one for what failed, and the empty one. */
const MOST_WANTS = 3;

export async function supply(talk: Talk, context: SenderContext): Promise<void> {
  const { kind, replica } = context;
  const patcher = patcherFor(kind);
  for (let wants = 1; ; wants++) {
    const { bits, prefixes, bases } = await talk.expect('want');
    if (prefixes.length === 0) return;
    ensure(wants < MOST_WANTS && (patcher || bases.length === 0), 'it asks for too much');
    const wanted = await replica.idsWithPrefix(readSorted(new ByteReader(prefixes), bits), bits);
    const patchings =
      patcher && bases.length > 0 ? await negotiate(talk, context, patcher, wanted, bases) : undefined;

    const writer = new BatchWriter(talk, kind.keyed(replica.shape), false);
    for await (const records of replica.fetch(wanted)) {
      for (const record of records.map((each) => asSent(each, context))) {
        const patching = patchings?.get(idOf(record));
        const patch = patching && (await patcher?.patch(record.body, patching.baseIds, patching.pair));
        const start = !patching ? START.whole : patching.sameKey ? START.patchWithSameKey : START.patch;
        await writer.add(record, start, patch);
      }
    }
    await writer.end();
  }
}

export function asSent(record: HashedRecord, context: SenderContext): HashedRecord {
  return namesOnly(context) ? { ...record, body: NO_BYTES } : record;
}

/** Pairs the wanted records with the receiver's bases, and learns the elements of those bases. */
async function negotiate(
  talk: Talk,
  context: SenderContext,
  patcher: Patcher,
  wanted: readonly Id[],
  described: Uint8Array,
): Promise<Map<Id, Patching>> {
  const { kind, replica, settings } = context;
  const keyed = kind.keyed(replica.shape);
  const bases = decodeLikenesses(described, keyed, MOST_BASES);
  const index = new LikenessIndex(bases, keyed);

  const ids: Id[] = [];
  const candidates: Candidate[] = [];
  for await (const records of replica.fetch(wanted)) {
    for (const each of records) {
      if (each.body.length < SMALLEST_PATCHED || candidates.length === MOST_BASES) continue;
      const record = await likenessOf(each, patcher, settings.salt);
      const match = index.find(record);
      const candidate = match && { record, match, base: bases[match.base] };
      if (!candidate || !worthPatching(candidate)) continue;
      ids.push(idOf(each));
      candidates.push(candidate);
    }
  }

  const plan = makePlan(candidates, patcher, settings.salt);
  await talk.send('plan', { pairs: await encodePairs(plan.pairs), idBytes: plan.idBytes });
  const baseIds = namesOnly(context) ? [] : await learnBases(talk, replica, patcher, ids, plan);
  return new Map(
    plan.pairs.map((pair, i) => [
      ids[i],
      // A preview does not check what it gets, so it cannot rely on a hash of the key.
      {
        pair,
        sameKey: candidates[i].match.sameKey && !namesOnly(context),
        baseIds: baseIds[i] ?? new Float64Array(),
      },
    ]),
  );
}

/** The element ids of each pair's base. `ids` are the records that the pairs are for. */
async function learnBases(
  talk: Talk,
  replica: Replica,
  patcher: Patcher,
  ids: readonly Id[],
  { pairs, idBytes }: Plan,
): Promise<Float64Array[]> {
  const sketched = pairs.filter((pair) => pair.sketched);
  let fromSketch: Float64Array[] = [];
  let sketch: SharedSketch | undefined;
  if (sketched.length > 0) {
    const children: Float64Array[] = [];
    for await (const records of replica.fetch(ids.filter((_, i) => pairs[i].sketched))) {
      for (const { body } of records)
        children.push((await patcher.outline(body, sketched[children.length])).ids);
    }
    await sendProbe(talk, (sketch = new SharedSketch(children, sketched[0].bits)));
  }
  const lists = new ByteReader(
    sketched.length < pairs.length ? (await talk.expect('lists')).lists : NO_BYTES,
  );
  if (sketch) fromSketch = sketch.theirChildren(await decodeIds(talk, sketch, idBytes, await talk.next()));

  let next = 0;
  return pairs.map((pair) => (pair.sketched ? fromSketch[next++] : readSorted(lists, pair.bits)));
}
