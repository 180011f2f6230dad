// What is derived from the token. None of it reveals the token.

import type { SecureContextOptions } from 'node:tls';
import { mac } from '../../protocol/wire/handshake.js';

/** Node 20 can use a pre-shared key only with a SHA-256 suite. */
export const PSK_SUITE = 'TLS_AES_128_GCM_SHA256';
export const PSK_ONLY: SecureContextOptions = { ciphers: PSK_SUITE, minVersion: 'TLSv1.3' };

/** Lets its holder pull and diff, and nothing else. */
export function readOnlyToken(token: string): string {
  return mac(token, 'read-only').toString('hex');
}

export function preSharedKey(token: string): { identity: string; psk: Buffer } {
  return { identity: mac(token, 'tls identity').toString('hex', 0, 8), psk: mac(token, 'tls key') };
}
