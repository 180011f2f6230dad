// The `setsync` library. Everything exported here is kept working in every later release.

export type { Change, Skipped } from '../protocol/changes.js';
export { type ErrorCode, SetsyncError } from '../protocol/errors.js';
export type { FieldChange } from '../protocol/kinds/kind.js';
export type { Mode } from '../protocol/mode.js';
export type { Progress, Task } from '../protocol/task.js';
export type { ReadOptions } from '../storage/formats/format.js';
export type * from './queries/types.js';
export { openStore, type Store } from './store.js';
export type * from './types.js';
