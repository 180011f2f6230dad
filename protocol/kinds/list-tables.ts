import type { Kind } from './kind.js';

export const tableKinds: readonly Kind[] = [];
