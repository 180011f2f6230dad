import { servePart } from '../../protocol/query/remote.js';
import type { Channel } from '../../protocol/wire/channel.js';
import type { Host } from '../host.js';
import { storedPart } from './parts.js';

/** Answers a peer's query about one collection, from just after its Open frame. */
export async function answerQuery(host: Host, channel: Channel, name: string): Promise<void> {
  await servePart(channel, await storedPart(host.database.get(name), true));
}
