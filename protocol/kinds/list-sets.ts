import type { Kind } from './kind.js';
import { sets } from './sets.js';

export const setKinds: readonly Kind[] = [sets];
