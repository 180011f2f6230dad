import { SetsyncError } from '../errors.js';
import { documents } from './documents.js';
import { forest } from './forest.js';
import { graph } from './graph.js';
import { json } from './json.js';
import type { Kind } from './kind.js';
import { rows } from './rows.js';
import { sets } from './sets.js';

export const KINDS: readonly Kind[] = [documents, json, rows, sets, graph, forest];

export function kindNamed(name: string): Kind {
  const kind = KINDS.find((each) => each.name === name);
  if (kind) return kind;
  const known = KINDS.map((each) => each.name).join(', ');
  throw new SetsyncError('USAGE', `unknown kind "${name}": use one of ${known}`);
}
