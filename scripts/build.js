// Installs what a fresh clone lacks, generates the wire codec and compiles to dist/.
// With --clean it starts from nothing, so that no file of an earlier build gets into a package.
import { execSync, spawnSync } from 'node:child_process';
import { chmodSync, cpSync, existsSync, mkdirSync, readdirSync, rmSync, statSync } from 'node:fs';

const WIRE = 'protocol/wire';
const GENERATED = `${WIRE}/generated`;
const CODEC = `${GENERATED}/setsync.js`;
const TSC = 'node_modules/typescript/bin/tsc';
const PBJS = 'node_modules/protobufjs-cli/bin/pbjs';

// Everything goes to stderr: `npm pack --json` shares this script's stdout.
const stdio = ['ignore', 2, 2];

function node(...args) {
  const { status } = spawnSync(process.execPath, args, { stdio });
  if (status !== 0) process.exit(status ?? 1);
}

function generateCodec() {
  const schemas = readdirSync(WIRE)
    .filter((name) => name.endsWith('.proto'))
    .map((name) => `${WIRE}/${name}`);
  const generatedAt = statSync(CODEC, { throwIfNoEntry: false })?.mtimeMs ?? 0;
  if (schemas.every((schema) => statSync(schema).mtimeMs < generatedAt)) return;

  const omitted = ['create', 'verify', 'convert', 'delimited', 'typeurl', 'service'];
  mkdirSync(GENERATED, { recursive: true });
  node(
    PBJS,
    ...['--target', 'static-module', '--wrap', 'esm', '--dts', '--null-semantics', '--root', 'setsync'],
    ...omitted.map((feature) => `--no-${feature}`),
    ...['--out', CODEC, ...schemas],
  );
}

if (process.argv.includes('--clean')) {
  for (const folder of ['dist', GENERATED]) rmSync(folder, { recursive: true, force: true });
}
if (!existsSync(TSC)) {
  // The flags undo what `npm install --global` and `npm pack --dry-run` pass down to this script.
  console.error('Installing dependencies…');
  execSync('npm ci --global=false --dry-run=false --prefix . --include=dev --ignore-scripts', { stdio });
}
if (!existsSync('dist')) console.error('Building setsync…');
generateCodec();
cpSync(GENERATED, `dist/${GENERATED}`, { recursive: true });
node(TSC);
chmodSync('dist/cli/main.js', 0o755);
