import type { Context } from '../context.js';
import { peerOptions, showReport } from '../report.js';

export default async function pull(context: Context): Promise<number> {
  const [name, peer] = context.args;
  return showReport(
    context.output,
    await (await context.store()).pull(name, peer, await peerOptions(context)),
  );
}
