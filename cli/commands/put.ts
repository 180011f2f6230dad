import { addAbortSignal } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { SetsyncError, type WriteOptions } from '../../daemon/index.js';
import { type Context, readInput } from '../context.js';

export default async function put({
  args,
  options,
  output,
  task,
  store,
}: Context<WriteOptions & { file?: string }>): Promise<number> {
  const [name, key] = args;
  const given = args.at(2);
  const { file, ...shape } = options;
  if (given !== undefined && file !== undefined)
    throw new SetsyncError('USAGE', 'give a value or --file, not both');
  const value =
    given ??
    (await (file === undefined ? buffer(addAbortSignal(task.signal, process.stdin)) : readInput(file)));

  const report = await (await store()).put(name, key, value, shape);
  output.result(report, () => [`${name}: wrote ${report.keys[0]}`]);
  return output.skipped(report.skipped);
}
