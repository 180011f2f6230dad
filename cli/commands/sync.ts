import type { Context } from '../context.js';
import { peerOptions, showReport } from '../report.js';

export default async function sync(context: Context): Promise<number> {
  const [name, peer] = context.args;
  return showReport(
    context.output,
    await (await context.store()).sync(name, peer, await peerOptions(context)),
  );
}
