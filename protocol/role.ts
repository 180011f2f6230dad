import { equalBytes } from './bytes.js';
import { Digest } from './digest.js';
import { SetsyncError } from './errors.js';
import type { Kind } from './kinds/kind.js';
import type { Mode } from './mode.js';
import { type HashedRecord, idOf } from './record.js';
import type { Replica, Sink, Summary } from './replica.js';
import type { Channel } from './wire/channel.js';

export type { Mode };

/** What the side that starts an exchange asks for. Both roles see the same. */
export interface Settings {
  readonly mode: Mode;
  /** At most this many element changes. */
  readonly bound?: number;
  readonly scheme?: string;
  /** Seeds every hash that is not stored; fresh for each exchange. */
  readonly salt: number;
  /** Nothing will be applied: the receiver only wants to know what differs. */
  readonly preview?: boolean;
}

/** The counts of a set's first rateless cells. */
export interface Probe {
  readonly size: number;
  readonly counts: Uint8Array;
}

export interface SenderContext {
  readonly channel: Channel;
  readonly kind: Kind;
  readonly replica: Replica;
  /** The other side's collection, from the greeting. */
  readonly peer: Summary;
  readonly settings: Settings;
  /** For `auto`: the client's probe, where it went with the greeting. */
  readonly probe?: Probe;
}

export interface ReceiverContext extends SenderContext {
  readonly sink: Sink;
}

/** What really ran. */
export interface Outcome {
  readonly mode: Mode;
  readonly scheme?: string;
  /** A sentence for the user, such as why a graph was sent whole. */
  readonly note?: string;
  /** For unlabeled collections: whether the two were isomorphic before the exchange. */
  readonly isomorphic?: boolean | 'undetermined';
}

/**
 * The two roles of one way to make the receiver equal to the sender. They start after the greeting, and
 * only when the collections differ. A role that throws has its error passed on to the other.
 */
export interface Strategy {
  send(context: SenderContext): Promise<Outcome>;
  receive(context: ReceiverContext): Promise<Outcome>;
}

/** A whole difference, held in memory. */
export interface Repair {
  readonly added: readonly { readonly record: HashedRecord; readonly base?: HashedRecord }[];
  readonly removed: readonly HashedRecord[];
}

/** Whether the repair turns a replica with digest `before` into one with digest `after`. */
export function repairs(repair: Repair, before: Uint8Array, after: Uint8Array): boolean {
  const digest = new Digest(before);
  for (const record of repair.removed) digest.remove(record.hash);
  for (const { record } of repair.added) digest.add(record.hash);
  return equalBytes(digest.bytes(), after);
}

/** Hands a repair that has been verified to the sink. */
export async function deliver(repair: Repair, sink: Sink): Promise<void> {
  await sink.expect(repair.removed.map(idOf), repair.added.length);
  for (const { record, base } of repair.added) await sink.add(record, base);
}

/** The failure of a mode or scheme that was given by name, and so may not switch to another. */
export function boundTooSmall(what: string, bound?: number): SetsyncError {
  const cause = bound === undefined ? 'could not recover the difference' : `found more than ${bound} changes`;
  const advice = bound === undefined ? 'use auto' : 'give a larger bound, or use auto';
  return new SetsyncError('BOUND', `${what} ${cause}; nothing changed: ${advice}`);
}
