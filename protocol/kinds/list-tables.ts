import { json } from './json.js';
import type { Kind } from './kind.js';
import { rows } from './rows.js';

export const tableKinds: readonly Kind[] = [rows, json];
