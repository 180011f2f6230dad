// The side that dials: pull, push and sync.

import { asSetsyncError, ensure } from '../../protocol/errors.js';
import type { Summary } from '../../protocol/replica.js';
import type { Task } from '../../protocol/task.js';
import { Channel, wire } from '../../protocol/wire/channel.js';
import type { Collection } from '../../storage/collection.js';
import { rescan } from '../../storage/links/link.js';
import type { Snapshot } from '../../storage/snapshot.js';
import type { Exchanged, Host } from '../host.js';
import type { Connection } from '../net/connection.js';
import type { Report } from '../types.js';
import { greeting, heardIn, withNewCollection } from './greeting.js';
import { account, makeReport } from './report.js';
import { emptySummary, receive, type Role, send } from './roles.js';
import { type Terms, termsToWire } from './terms.js';

export type Action = Exchanged['action'];

export interface Initiative {
  readonly action: Action;
  readonly terms: Terms;
  /** The peer's name in reports. */
  readonly peer: string;
  readonly task: Task;
  /** Ours, if there is one yet. */
  readonly collection?: Collection;
  /** The name of ours, where that is not the peer's. */
  readonly localName?: string;
  /** Runs on a collection that the exchange creates, before anything arrives. */
  readonly onCreate?: (collection: Collection) => Promise<void>;
}

const { PULL, PUSH, SYNC, DESCRIBE } = wire.Open.Action;

export async function roleFor(action: Action): Promise<Role> {
  if (action === 'sync') return (await import('./sync.js')).sync;
  return action === 'pull' ? receive : send;
}

/** Runs `work` on a fresh channel, and tells the peer if it fails. */
export async function overChannel<Result>(
  connection: Connection,
  work: (channel: Channel) => Promise<Result>,
): Promise<Result> {
  const channel = new Channel(connection);
  try {
    return await work(channel);
  } catch (cause) {
    const error = asSetsyncError(cause, 'IO');
    channel.fail(error);
    throw error;
  }
}

export function initiate(host: Host, connection: Connection, initiative: Initiative): Promise<Report> {
  const { action, terms, task, collection: existing } = initiative;
  const startedAt = performance.now();
  return overChannel(connection, async (channel) => {
    const role = await roleFor(action);
    const unread = existing ? await rescan(existing, { ...task, force: terms.force && terms.apply }) : [];

    const greet = async (snapshot?: Snapshot): Promise<ReturnType<typeof heardIn>> => {
      const code = { pull: PULL, push: PUSH, sync: SYNC }[action];
      await channel.send('open', { action: code, ...termsToWire(terms), ...greeting(snapshot, unread) });
      return heardIn(await channel.expect('accept'));
    };
    const play = async (
      collection: Collection,
      snapshot: Snapshot,
      heard: ReturnType<typeof heardIn>,
    ): Promise<Report> => {
      ensure(heard.peer || action !== 'pull', 'it has nothing to pull');
      const { peer = emptySummary(snapshot.shape), peerUnread } = heard;
      const result = await role({
        channel,
        terms,
        collection,
        snapshot,
        peer,
        peerUnread,
        dialled: true,
        task,
      });
      const cost = { ...connection.takeTraffic(), roundTrips: channel.roundTrips, startedAt };
      const report = makeReport(terms, result, cost, [...unread, ...peerUnread]);
      await account(host, collection, { action, peer: initiative.peer, report });
      return report;
    };

    if (existing) return existing.read(async (snapshot) => play(existing, snapshot, await greet(snapshot)));
    const heard = await greet();
    ensure(heard.peer, 'it has no such collection');
    const create = (collection: Collection, snapshot: Snapshot): Promise<Report> =>
      play(collection, snapshot, heard);
    return withNewCollection(
      host.database,
      initiative.localName ?? terms.name,
      heard.peer,
      create,
      initiative.onCreate,
    );
  });
}

/** Asks what the peer's collection is. */
export function describe(connection: Connection, name: string): Promise<Summary> {
  return overChannel(connection, async (channel) => {
    await channel.send('open', { action: DESCRIBE, collection: name });
    const { peer } = heardIn(await channel.expect('accept'));
    ensure(peer, 'it has no such collection');
    return peer;
  });
}
