import { SetsyncError } from '../../protocol/errors.js';
import type { Host } from '../host.js';
import type * as Query from '../queries/types.js';

type Named = { readonly name: string };

function unbuilt(host: Host, { name }: Named): Promise<object> {
  return Promise.reject(new SetsyncError('USAGE', `${host.database.get(name).name} cannot be queried yet`));
}

export const components: (host: Host, input: Named & Query.ComponentsOptions) => Promise<Query.Components> =
  unbuilt;
export const matching: (host: Host, input: Named & Query.MatchingOptions) => Promise<Query.Matching> =
  unbuilt;
export const triangle: (host: Host, input: Named & Query.TriangleOptions) => Promise<Query.Triangle> =
  unbuilt;
