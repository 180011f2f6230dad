import type { Context } from '../context.js';

export default async function restore({
  args: [name, key, version],
  output,
  store,
}: Context): Promise<number> {
  const report = await (await store()).restore(name, key, { version });
  output.result(report, () => [`${name}: restored ${key}`]);
  return output.skipped(report.skipped);
}
