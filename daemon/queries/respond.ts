import { SetsyncError } from '../../protocol/errors.js';
import type { Channel } from '../../protocol/wire/channel.js';
import type { Host } from '../host.js';

/** Answers a peer's query about one collection, from just after its Open frame. */
export async function answerQuery(host: Host, channel: Channel, name: string): Promise<void> {
  await channel.next();
  throw new SetsyncError('USAGE', `${host.database.get(name).name} cannot be queried yet`);
}
