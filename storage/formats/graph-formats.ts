import type { Format } from './format.js';

export const graphFormats: readonly Format[] = [];
