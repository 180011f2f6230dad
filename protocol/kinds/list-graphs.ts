import { forest } from './forest.js';
import { graph } from './graph.js';
import type { Kind } from './kind.js';

export const graphKinds: readonly Kind[] = [graph, forest];
