import type { Kind } from './kind.js';

export const setKinds: readonly Kind[] = [];
