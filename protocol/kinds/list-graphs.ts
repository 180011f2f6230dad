import type { Kind } from './kind.js';

export const graphKinds: readonly Kind[] = [];
