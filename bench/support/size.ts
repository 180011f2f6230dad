/** How many records a suite works on: `BENCH_RECORDS`, or else its own size. */
export function recordCount(usual: number, least: number): number {
  const count = Number(process.env.BENCH_RECORDS ?? usual);
  if (Number.isInteger(count) && count >= least) return count;
  console.error(`BENCH_RECORDS must be a whole number of at least ${least}`);
  process.exit(2);
}
