import { once } from 'node:events';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';
import { onTestFinished } from 'vitest';

/** A loopback relay in front of a daemon, which counts bytes and misbehaves on request. */
export async function relayTo(port: number) {
  const sockets = new Set<Socket>();
  const relay = {
    url: '',
    bytes: 0,
    connections: 0,
    /** Drops the link once this many bytes have passed. */
    cutAfter: Infinity,
    /** Swallows everything, and closes nothing. */
    silent: false,
    /** Drops a link on which nothing has passed for this long. */
    idleMs: 0,
    /** Sees each piece from the daemon before it is passed on. The relay reads no more until it resolves. */
    onReply: (() => undefined) as (piece: Buffer) => unknown,
    dropAll: () => sockets.forEach((socket) => socket.destroy()),
  };

  async function pump(from: Socket, to: Socket, isReply: boolean) {
    for await (const piece of from.iterator({ destroyOnReturn: false })) {
      if (relay.silent) continue;
      if ((relay.bytes += piece.length) > relay.cutAfter) return relay.dropAll();
      if (isReply) await relay.onReply(piece);
      if (!to.write(piece)) await Promise.race([once(to, 'drain'), once(to, 'close')]);
    }
    if (!relay.silent) to.end();
  }

  const server = createServer({ allowHalfOpen: true, noDelay: true }, (near) => {
    relay.connections++;
    const far = connect({ port, host: '127.0.0.1', allowHalfOpen: true, noDelay: true });
    const drop = () => [near, far].forEach((socket) => socket.destroy());
    for (const socket of [near, far]) sockets.add(socket.setMaxListeners(0).on('error', drop));
    near.setTimeout(relay.idleMs, drop);
    pump(near, far, false).catch(drop);
    pump(far, near, true).catch(drop);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  relay.url = `ws://127.0.0.1:${(server.address() as AddressInfo).port}`;
  onTestFinished(() => {
    server.close();
    relay.dropAll();
  });
  return relay;
}
