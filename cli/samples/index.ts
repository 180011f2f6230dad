import type { ImportOptions } from '../../daemon/index.js';
import { documentsSample } from './documents.js';
import { forestSample, graphSample } from './graphs.js';
import { jsonSample } from './json.js';
import { rowsSample } from './rows.js';

/** Two versions of a collection, as the files that hold them. */
export interface Sample {
  readonly name: string;
  readonly title: string;
  /** The file or folder to import. */
  readonly path: string;
  readonly older: Readonly<Record<string, string>>;
  readonly newer: Readonly<Record<string, string>>;
  readonly options?: ImportOptions;
}

function inFile(
  path: string,
  title: string,
  texts: { older: string; newer: string },
  options?: ImportOptions,
): Sample {
  return { name: path, title, path, older: { [path]: texts.older }, newer: { [path]: texts.newer }, options };
}

export function samples(): Sample[] {
  return [
    { name: 'manuals', title: 'a folder of manuals', path: 'manuals', ...documentsSample() },
    inFile('table.csv', 'a CSV table with no key', rowsSample()),
    inFile('documents.jsonl', 'JSON documents', jsonSample()),
    inFile('graph.edges', 'a graph with no shared names', graphSample(), { unlabeled: true }),
    inFile('forest.edges', 'a forest with no shared names', forestSample(), {
      kind: 'forest',
      unlabeled: true,
    }),
  ];
}
