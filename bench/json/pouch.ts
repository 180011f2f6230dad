import { deepStrictEqual, strictEqual } from 'node:assert';
import { mkdirSync, readFileSync } from 'node:fs';
import { Agent } from 'node:http';
import { fileURLToPath } from 'node:url';
import PouchDB from 'pouchdb-node';
import { timed } from '../report.js';
import { launch, portOf } from '../support/processes.js';
import { startRelay } from '../support/relay.js';
import type { Workspace } from '../support/workspace.js';
import { type Cost, type Document, Documents, EDITS } from './documents.js';

const SERVER = fileURLToPath(new URL('pouch-server.js', import.meta.url));
const NAME = 'docs';
/** The default of 100 costs far more, in both bytes and time. */
export const BATCH_SIZES = [2000, 50_000];
const ENCODINGS = ['gzip', 'br'];

export interface PouchCosts {
  /** One for each batch size. */
  readonly importMilliseconds: number[];
  /** One for each batch size and encoding. */
  readonly firstContact: Cost[];
  readonly checkpointed: Cost[];
}

export async function measurePouch(workspace: Workspace, count: number): Promise<PouchCosts> {
  const documents = new Documents(count);
  const [file, served, own] = ['pouch.jsonl', 'pouch-server', 'pouch-client'].map(workspace.path);
  documents.writeTo(file);
  mkdirSync(served);
  // Revisions are hashes of content, so two databases that are loaded apart still agree on them.
  const importMilliseconds = [
    await load(file, `${served}/${NAME}`, BATCH_SIZES[0]),
    await load(file, own, BATCH_SIZES[1]),
  ];

  const port = await portOf(launch(workspace, process.execPath, [SERVER, served]));
  const relay = await startRelay(workspace, port);
  const editor = new PouchDB(`http://127.0.0.1:${port}/${NAME}`);
  const receiver = new PouchDB(own);
  workspace.defer(() => receiver.close());

  const update = async (batchSize: number, encoding: string, checkpoint: false | 'target'): Promise<Cost> => {
    const edited = documents.edit();
    const { rows } = await editor.allDocs({ keys: edited.map(({ _id }) => _id) });
    await editor.bulkDocs(edited.map((document, i) => ({ ...document, _rev: rows[i].value.rev })));

    const agent = new Agent({ keepAlive: true });
    // Not sooner: PouchDB can report the end while a request of its own is still out.
    workspace.defer(() => agent.destroy());
    const sender = new PouchDB(`http://127.0.0.1:${relay.port}/${NAME}`, {
      skip_setup: true,
      fetch(url: string, options: { headers: Headers }) {
        options.headers.set('Accept-Encoding', encoding);
        return PouchDB.fetch(url, { ...options, agent });
      },
    });
    const [result, milliseconds] = await timed(() =>
      receiver.replicate.from(sender, { batch_size: batchSize, checkpoint }),
    );
    strictEqual(result.docs_written, EDITS);
    await check(
      receiver,
      edited,
      edited.map(({ _id }) => _id),
    );
    return { bytes: relay.takeBytes(), milliseconds };
  };
  const inEachSetting = async (checkpoint: false | 'target'): Promise<Cost[]> => {
    const costs: Cost[] = [];
    for (const size of BATCH_SIZES)
      for (const encoding of ENCODINGS) costs.push(await update(size, encoding, checkpoint));
    return costs;
  };

  const firstContact = await inEachSetting(false);
  // A checkpoint that only the receiver keeps costs no requests. This run makes one.
  await update(BATCH_SIZES[0], ENCODINGS[0], 'target');
  const checkpointed = await inEachSetting('target');
  await check(receiver, documents.all);
  return { importMilliseconds, firstContact, checkpointed };
}

async function load(file: string, folder: string, batchSize: number): Promise<number> {
  const database = new PouchDB(folder);
  await database.info();
  const [count, milliseconds] = await timed(async () => {
    const lines = readFileSync(file, 'utf8').trimEnd().split('\n');
    for (let at = 0; at < lines.length; at += batchSize) {
      await database.bulkDocs(lines.slice(at, at + batchSize).map((line) => JSON.parse(line)));
    }
    return lines.length;
  });
  strictEqual((await database.info()).doc_count, count);
  await database.close();
  return milliseconds;
}

async function check(database: PouchDB, expected: readonly Document[], keys?: string[]): Promise<void> {
  const { rows } = await database.allDocs({ include_docs: true, ...(keys && { keys }) });
  for (const { doc } of rows) delete doc._rev;
  deepStrictEqual(
    rows.map(({ doc }: { doc: Document }) => doc),
    expected,
  );
}
