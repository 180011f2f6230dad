import { SetsyncError } from '../errors.js';
import { documents } from './documents.js';
import type { Kind } from './kind.js';
import { graphKinds } from './list-graphs.js';
import { setKinds } from './list-sets.js';
import { tableKinds } from './list-tables.js';

export const KINDS: readonly Kind[] = [documents, ...setKinds, ...tableKinds, ...graphKinds];

export function kindNamed(name: string): Kind {
  const kind = KINDS.find((each) => each.name === name);
  if (kind) return kind;
  const known = KINDS.map((each) => each.name).join(', ');
  throw new SetsyncError('USAGE', `unknown kind "${name}": use one of ${known}`);
}
