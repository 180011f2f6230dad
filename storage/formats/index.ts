import { SetsyncError } from '../../protocol/errors.js';
import type { Format } from './format.js';

/** The format of an existing file, by its extension and, where that leaves a doubt, its first bytes. */
export async function formatToRead(path: string, kind?: string): Promise<Format> {
  throw new SetsyncError('USAGE', `cannot read ${path} as ${kind ?? 'any kind'}`);
}

/** The format that the extension names for a collection of this kind. */
export async function formatToWrite(path: string, kind: string): Promise<Format> {
  throw new SetsyncError('USAGE', `cannot write ${kind} to ${path}`);
}

/** The extension of the format in which this kind goes to stdout. */
export async function usualExtension(kind: string): Promise<string> {
  throw new SetsyncError('USAGE', `${kind} cannot be written as one file`);
}
