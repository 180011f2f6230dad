import type { Context } from '../context.js';

export default async function drop({ args: [name], output, store }: Context): Promise<void> {
  await (await store()).drop(name);
  output.result({ dropped: name }, () => [`${name}: dropped`]);
}
