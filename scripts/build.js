// Installs what a fresh clone lacks, generates the wire codec and compiles to dist/.
import { execSync, spawnSync } from 'node:child_process';
import { chmodSync, cpSync, existsSync, mkdirSync, readdirSync } from 'node:fs';

const WIRE = 'protocol/wire';
const GENERATED = `${WIRE}/generated`;
const TSC = 'node_modules/typescript/bin/tsc';
const PBJS = 'node_modules/protobufjs-cli/bin/pbjs';

function node(...args) {
  const { status } = spawnSync(process.execPath, args, { stdio: ['ignore', 2, 2] });
  if (status !== 0) process.exit(status ?? 1);
}

function generateCodec() {
  const schemas = readdirSync(WIRE).filter((name) => name.endsWith('.proto'));
  const omitted = ['create', 'verify', 'convert', 'delimited', 'typeurl', 'service'];
  mkdirSync(GENERATED, { recursive: true });
  node(
    PBJS,
    ...['--target', 'static-module', '--wrap', 'esm', '--dts', '--null-semantics', '--root', 'setsync'],
    ...omitted.map((feature) => `--no-${feature}`),
    ...['--out', `${GENERATED}/setsync.js`],
    ...schemas.map((name) => `${WIRE}/${name}`),
  );
}

if (!existsSync(TSC)) {
  // The flags undo what `npm install --global git+…` passes down to this script.
  execSync('npm ci --global=false --prefix . --include=dev --ignore-scripts', { stdio: ['ignore', 2, 2] });
}
generateCodec();
node(TSC);
cpSync(GENERATED, `dist/${GENERATED}`, { recursive: true });
if (existsSync('dist/cli/main.js')) chmodSync('dist/cli/main.js', 0o755);
