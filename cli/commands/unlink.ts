import type { Context } from '../context.js';

export default async function unlink({ args: [name], output, store }: Context): Promise<void> {
  await (await store()).unlink(name);
  output.result({ unlinked: name }, () => [`${name}: unlinked`]);
}
