import type { ApplyOptions } from '../../daemon/index.js';
import type { Context } from '../context.js';
import { showReport } from '../report.js';

export default async function apply({
  args: [name, path],
  options,
  output,
  task,
  store,
}: Context<ApplyOptions>): Promise<number> {
  return showReport(
    output,
    await (await store()).apply(name, path, { ...options, ...task, list: output.verbosity.verbose }),
  );
}
