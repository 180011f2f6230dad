import type { Context } from '../context.js';

export default async function printToken({
  options,
  output,
  store,
}: Context<{ readOnly?: boolean }>): Promise<void> {
  const token = await (await store()).token(options);
  output.answer({ token }, () => [token]);
}
