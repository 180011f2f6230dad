import { createCipheriv } from 'node:crypto';

/** Incompressible bytes that depend only on the seed. */
export function randomBytes(seed: number, length: number) {
  return createCipheriv('aes-128-ctr', Buffer.alloc(16, `${seed};`), Buffer.alloc(16)).update(
    Buffer.alloc(length),
  );
}
