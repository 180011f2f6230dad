import type { Context } from '../context.js';

export default async function deleteRecord({ args: [name, key], output, store }: Context): Promise<number> {
  const report = await (await store()).delete(name, key);
  output.result(report, () => [`${name}: deleted ${key}; \`setsync restore\` brings it back`]);
  return output.skipped(report.skipped);
}
