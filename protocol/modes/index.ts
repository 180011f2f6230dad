import { SetsyncError } from '../errors.js';
import type { Mode, Strategy } from '../role.js';

/** The roles of a mode, loaded on first use. */
export async function modeStrategy(mode: Mode): Promise<Strategy> {
  if (mode === 'auto') throw new SetsyncError('USAGE', 'auto is not built yet');
  return (await import('./named.js')).namedMode(mode);
}
