import { codeOf, messageOf } from '../../protocol/errors.js';
import { MODES } from '../../protocol/role.js';
import type { Collection } from '../../storage/collection.js';
import { DOCUMENTS, isVacant, linkVacant } from '../../storage/import.js';
import { withPeer } from '../connect.js';
import { type Action, describe, initiate, type Initiative } from '../exchange/initiate.js';
import { termsFor } from '../exchange/terms.js';
import type { Host } from '../host.js';
import { isFolderAt, isLinkedTo, link } from '../linking.js';
import type { Connection } from '../net/connection.js';
import { readOptionsIn } from '../read-options.js';
import type { Comparison, DiffOptions, ModeCost, PullOptions, Report } from '../types.js';
import type { Call } from './index.js';

type WithPeer = { readonly name: string; readonly peer: string };

export function exchange(
  host: Host,
  input: WithPeer & PullOptions & { action: Action },
  task: Call,
): Promise<Report> {
  const { name, peer, action, into } = input;
  const terms = termsFor(name, input);
  const collection = action === 'push' ? host.database.get(name) : host.database.find(name);
  const initiative = { action, terms, peer, task, collection };
  return withPeer(host, peer, { ...input, ...task }, (connection) =>
    into === undefined
      ? initiate(host, connection, initiative)
      : intoPath(host, connection, initiative, into, input),
  );
}

/** Links the path, and then runs the exchange. A dry run links a scratch collection instead. */
async function intoPath(
  host: Host,
  connection: Connection,
  initiative: Initiative,
  path: string,
  input: PullOptions,
): Promise<Report> {
  const { database } = host;
  const { terms, task, collection: existing } = initiative;
  const options = readOptionsIn(input);
  const vacant = await isVacant(path);
  if (vacant && !existing?.meta.count) {
    const onCreate = terms.apply
      ? (collection: Collection) => linkVacant(collection, path, options)
      : undefined;
    return initiate(host, connection, { ...initiative, collection: undefined, onCreate });
  }
  if (!terms.apply && existing && !vacant && (await isLinkedTo(existing, path)))
    return initiate(host, connection, initiative);

  // A file is read as the peer's kind and with the peer's key, so the user need not repeat them.
  const isNewFile = !existing?.meta.count && !(await isFolderAt(path));
  const shape = isNewFile
    ? (await describe(connection, terms.name)).shape
    : (existing?.meta.shape ?? DOCUMENTS);
  const reading = (await isFolderAt(path))
    ? options
    : (await import('../../storage/links/file-link.js')).optionsFor(shape, options);

  const collection = terms.apply ? database.claim(terms.name, shape) : database.scratch(shape);
  try {
    if (terms.apply || !vacant) await link(collection, path, reading, task);
    return await initiate(host, connection, { ...initiative, collection });
  } finally {
    if (!terms.apply) await collection.drop();
  }
}

/** Runs a whole pull in every mode, and applies none. */
export async function compare(host: Host, input: WithPeer & DiffOptions, task: Call): Promise<Comparison> {
  const { name, peer } = input;
  const collection = host.database.get(name);
  const modes: ModeCost[] = [];
  let fullCopyBytes = 0;
  for (const mode of MODES) {
    task.onProgress?.({ phase: 'comparing', done: modes.length, total: MODES.length });
    const terms = { ...termsFor(name, { ...input, mode }), apply: false };
    try {
      const report = await withPeer(host, peer, { ...input, ...task }, (connection) =>
        initiate(host, connection, {
          action: 'pull',
          terms,
          peer,
          task: { signal: task.signal },
          collection,
        }),
      );
      const { bytesSent, bytesReceived, roundTrips, milliseconds } = report;
      modes.push({ mode, bytes: bytesSent + bytesReceived, roundTrips, milliseconds });
      ({ fullCopyBytes } = report);
    } catch (error) {
      const ownFailure = mode !== 'auto' && ['BOUND', 'LIMIT', 'USAGE'].includes(codeOf(error) ?? '');
      if (!ownFailure) throw error;
      modes.push({ mode, error: messageOf(error) });
    }
  }
  return { collection: name, modes, fullCopyBytes };
}
