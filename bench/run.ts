// `npm run bench [SUITE…]`. Each file in suites/ measures one subject and rewrites its part of docs/.
import { readdirSync } from 'node:fs';

const suites = readdirSync(new URL('suites', import.meta.url)).map((file) => file.replace(/\.ts$/, ''));
/** These run only when they are named: they take far longer than the rest. */
const SLOW = ['failures', 'scale', 'simulation'];
const chosen =
  process.argv.length > 2 ? process.argv.slice(2) : suites.filter((name) => !SLOW.includes(name));

const unknown = chosen.find((name) => !suites.includes(name));
if (unknown !== undefined) {
  console.error(`no suite "${unknown}": choose from ${suites.join(', ')}`);
  process.exit(2);
}
for (const name of chosen) {
  console.error(`== ${name}`);
  const suite = (await import(`./suites/${name}.ts`)) as { default: () => Promise<void> };
  await suite.default();
}
