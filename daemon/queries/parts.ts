// The parts of one graph: the one in this store, and those that peers hold.

import { SetsyncError } from '../../protocol/errors.js';
import { type EdgeList, NO_EDGES, readEdgeList } from '../../protocol/query/edge-list.js';
import { RemotePart } from '../../protocol/query/remote.js';
import type { Task } from '../../protocol/task.js';
import { wire } from '../../protocol/wire/channel.js';
import type { Collection } from '../../storage/collection.js';
import { rescan } from '../../storage/links/link.js';
import { withPeer } from '../connect.js';
import { overChannel } from '../exchange/initiate.js';
import type { Host } from '../host.js';
import type { QueryOptions, QueryResult } from './types.js';

type Sources = Pick<QueryResult, 'stored' | 'bytesSent' | 'bytesReceived'>;

/** `shared` says that it will be joined with other peers' parts, by the names of its vertices. */
export async function storedPart(
  collection: Collection,
  shared: boolean,
  task: Task = {},
): Promise<EdgeList> {
  if (shared && collection.meta.shape.unlabeled) {
    const problem = `"${collection.name}" is unlabeled, so its vertices cannot be told from another peer's`;
    throw new SetsyncError('USAGE', `${problem}: query it alone, or import it without --unlabeled`);
  }
  await rescan(collection, task);
  return collection.read((snapshot) => readEdgeList(snapshot, collection.name));
}

/** Gives `work` every part. This store need not hold one if a peer or a stream does. */
export async function withParts<Result>(
  host: Host,
  input: QueryOptions & { readonly name: string; readonly stream?: string },
  task: Task,
  work: (stored: EdgeList, peers: readonly RemotePart[]) => Promise<Result>,
): Promise<Result & Sources> {
  const { name } = input;
  const peers = [...new Set(input.peers)];
  const alone = peers.length === 0 && input.stream === undefined;
  const collection = alone ? host.database.get(name) : host.database.find(name);
  const stored = collection ? await storedPart(collection, peers.length > 0, task) : NO_EDGES;
  const sources = { stored: collection !== undefined, bytesSent: 0, bytesReceived: 0 };

  // Each connection stays open around the rest, because a sketch asks every peer in every round.
  const reach = (reached: readonly RemotePart[]): Promise<Result> => {
    const peer = peers.at(reached.length);
    if (peer === undefined) return work(stored, reached);
    return withPeer(host, peer, { ...input, ...task }, (connection) =>
      overChannel(connection, async (channel) => {
        await channel.send('open', { action: wire.Open.Action.QUERY, collection: name });
        const part = new RemotePart(channel, peer);
        const result = await reach([...reached, part]);
        await part.end();
        const { sent, received } = connection.takeTraffic();
        sources.bytesSent += sent;
        sources.bytesReceived += received;
        return result;
      }),
    );
  };
  const result = await reach([]);
  return { ...result, ...sources };
}
