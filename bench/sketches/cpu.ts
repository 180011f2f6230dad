/** The result of `work`, and the processor time that it took. */
export async function cpuTimed<Result>(
  work: () => Result | Promise<Result>,
): Promise<[Result, milliseconds: number]> {
  const start = process.cpuUsage();
  const result = await work();
  const { user, system } = process.cpuUsage(start);
  return [result, (user + system) / 1000];
}
