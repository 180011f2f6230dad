import { extname } from 'node:path';
import { SetsyncError } from '../../protocol/errors.js';
import type { Format } from './format.js';

/** In order of preference. Each loads its libraries only once it is used. */
async function allFormats(): Promise<readonly Format[]> {
  return (await import('./graph-formats.js')).graphFormats;
}

function named(formats: readonly Format[], path: string): Format | undefined {
  return formats.find(({ extensions }) => extensions.includes(extname(path).toLowerCase()));
}

async function formatsFor(kind?: string): Promise<Format[]> {
  return (await allFormats()).filter(({ kinds }) => kind === undefined || kinds.includes(kind));
}

/** The format of an existing file, by its extension and, where that leaves a doubt, its first bytes. */
export async function formatToRead(path: string, kind?: string): Promise<Format> {
  const formats = (await formatsFor(kind)).filter((format) => 'read' in format);
  const format = named(formats, path) ?? (kind === undefined ? undefined : formats.at(0));
  if (format) return format;
  throw new SetsyncError('USAGE', `cannot tell what ${path} holds: say so with --kind`);
}

/** The format that the extension names for a collection of this kind. */
export async function formatToWrite(path: string, kind: string): Promise<Format> {
  const formats = await formatsFor(kind);
  const format = named(formats, path);
  if (format) return format;
  const known = formats.flatMap(({ extensions }) => extensions).join(', ');
  throw new SetsyncError('USAGE', `cannot write ${kind} to ${path}: end its name with one of ${known}`);
}

/** The extension of the format in which this kind goes to stdout. */
export async function usualExtension(kind: string): Promise<string> {
  const format = (await formatsFor(kind)).at(0);
  if (format) return format.extensions[0];
  throw new SetsyncError('USAGE', `${kind} cannot be written as one file`);
}
