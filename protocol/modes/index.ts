import type { Mode, Strategy } from '../role.js';

/** The roles of a mode, loaded on first use. */
export async function modeStrategy(mode: Mode): Promise<Strategy> {
  if (mode === 'auto') return (await import('./auto/index.js')).auto;
  return (await import('./named.js')).namedMode(mode);
}
