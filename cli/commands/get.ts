import { isUtf8 } from 'node:buffer';
import { buffer } from 'node:stream/consumers';
import type { Context } from '../context.js';

export default async function get({
  args: [name, key],
  options,
  output,
  store,
}: Context<{ at?: string }>): Promise<void> {
  const pieces = (await store()).getStream(name, key, { version: options.at });
  if (!output.verbosity.json) return output.bytes(pieces);
  const value = await buffer(pieces);
  const encoding = isUtf8(value) ? 'utf8' : 'base64';
  output.answer({ key, encoding, value: value.toString(encoding) }, () => []);
}
