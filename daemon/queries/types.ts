import type { ConnectOptions } from '../types.js';

export interface QueryOptions extends ConnectOptions {
  /** Peers that hold other parts of the graph. */
  readonly peers?: readonly string[];
}

export type ComponentsOptions = QueryOptions;
export type MatchingOptions = QueryOptions & { readonly k: number };
export type TriangleOptions = QueryOptions;
export type Components = object;
export type Matching = object;
export type Triangle = object;
