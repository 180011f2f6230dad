// A TCP relay on loopback that counts bytes, and can play a slow link.
import { once } from 'node:events';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Workspace } from './workspace.js';

/** Each direction has this rate and this delay, so a round trip takes twice the delay. */
export interface Link {
  readonly bitsPerSecond: number;
  readonly delayMilliseconds: number;
}

export interface Relay {
  readonly port: number;
  /** The TCP payload that has crossed since the last call, both directions together. */
  takeBytes(): number;
}

/** The payload of one Ethernet packet. A large write arrives bit by bit, as it would on a wire. */
const PACKET_BYTES = 1460;

export async function startRelay(workspace: Workspace, target: number, link?: Link): Promise<Relay> {
  const sockets = new Set<Socket>();
  const options = { allowHalfOpen: true, noDelay: true };
  let bytes = 0;
  const server = createServer(options, (client) => {
    const upstream = connect({ ...options, host: '127.0.0.1', port: target });
    for (const [from, to] of [
      [client, upstream],
      [upstream, client],
    ]) {
      sockets.add(from);
      from.on('data', (data) => (bytes += data.length)).on('error', () => to.destroy());
      if (link) carry(from, to, link);
      else from.pipe(to);
    }
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  workspace.defer(async () => {
    server.close();
    // Last words may still be on their way.
    await sleep(2 * (link?.delayMilliseconds ?? 0));
    for (const socket of sockets) socket.destroy();
  });
  return {
    port: (server.address() as AddressInfo).port,
    takeBytes() {
      const taken = bytes;
      bytes = 0;
      return taken;
    },
  };
}

/** A packet waits for those before it, takes its time to send, and arrives one delay later. */
function carry(from: Socket, to: Socket, { bitsPerSecond, delayMilliseconds }: Link): void {
  let busyUntil = 0;
  let deliveries = Promise.resolve();
  const send = (length: number, deliver: () => void): void => {
    busyUntil = Math.max(busyUntil, performance.now()) + (8000 * length) / bitsPerSecond;
    const arrival = busyUntil + delayMilliseconds;
    deliveries = deliveries.then(async () => {
      while (performance.now() < arrival) await sleep(arrival - performance.now());
      if (to.writable) deliver();
    });
  };
  from.on('data', (data) => {
    for (let at = 0; at < data.length; at += PACKET_BYTES) {
      const packet = data.subarray(at, at + PACKET_BYTES);
      send(packet.length, () => to.write(packet));
    }
  });
  from.on('end', () => send(0, () => to.end()));
}
