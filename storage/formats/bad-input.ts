import { SetsyncError } from '../../protocol/errors.js';

/** The error for a file that cannot be read as what it should be. `problem` ends with the remedy. */
export function badInput(path: string, line: number | undefined, problem: string): SetsyncError {
  return new SetsyncError('INPUT', `${path}${line === undefined ? '' : `, line ${line}`}: ${problem}`);
}
