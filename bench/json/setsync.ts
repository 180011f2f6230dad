import { deepStrictEqual, strictEqual } from 'node:assert';
import { openStore, type Store } from '../../dist/daemon/index.js';
import { timed } from '../report.js';
import { startRelay } from '../support/relay.js';
import { Cli, TOKEN, urlAt } from '../support/setsync.js';
import type { Workspace } from '../support/workspace.js';
import { type Cost, type Document, Documents, EDITS } from './documents.js';

const NAME = 'docs';

export interface SetsyncCosts {
  /** One for each side. */
  readonly importMilliseconds: number[];
  /** The first pull in the life of both processes, which loads the code for it. */
  readonly cold: Cost;
  readonly warm: Cost[];
}

export async function measureSetsync(
  workspace: Workspace,
  count: number,
  warmRuns: number,
): Promise<SetsyncCosts> {
  const documents = new Documents(count);
  const file = workspace.path('setsync.jsonl');
  documents.writeTo(file);
  const sender = new Cli(workspace, 'sender');
  const own = workspace.path('receiver');
  const importMilliseconds = [await load(file, sender.store, count), await load(file, own, count)];

  const relay = await startRelay(workspace, await sender.serve());
  const [editor, receiver] = [await openStore(sender.store), await openStore({ folder: own, token: TOKEN })];
  workspace.defer(() => Promise.all([editor.close(), receiver.close()]));

  const update = async (): Promise<Cost> => {
    await editor.write(
      NAME,
      documents.edit().map((document) => ({ key: document._id, value: JSON.stringify(document) })),
    );
    const [{ changed }, milliseconds] = await timed(() => receiver.pull(NAME, urlAt(relay.port)));
    strictEqual(changed, EDITS);
    deepStrictEqual(await documentsIn(receiver), documents.all);
    return { bytes: relay.takeBytes(), milliseconds };
  };
  const cold = await update();
  const warm: Cost[] = [];
  while (warm.length < warmRuns) warm.push(await update());
  return { importMilliseconds, cold, warm };
}

async function load(file: string, folder: string, count: number): Promise<number> {
  const store = await openStore(folder);
  const [{ records }, milliseconds] = await timed(() => store.import(NAME, file)).finally(() =>
    store.close(),
  );
  strictEqual(records, count);
  return milliseconds;
}

async function documentsIn(store: Store): Promise<Document[]> {
  const documents: Document[] = [];
  for await (const { value } of store.entries(NAME))
    documents.push(JSON.parse(Buffer.from(value).toString()));
  return documents;
}
