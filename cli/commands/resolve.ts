import { SetsyncError } from '../../daemon/index.js';
import type { Context } from '../context.js';

export default async function resolve({
  args: [name, key],
  options,
  output,
  store,
}: Context<{ ours?: true; theirs?: true }>): Promise<number> {
  if (!options.ours && !options.theirs)
    throw new SetsyncError('USAGE', 'say which version to keep: --ours or --theirs');
  const keep = options.ours ? 'ours' : 'theirs';
  const report = await (await store()).resolve(name, key, keep);
  output.result(report, () => [`${name}: kept ${keep} for ${key}; the next sync carries it over`]);
  return output.skipped(report.skipped);
}
