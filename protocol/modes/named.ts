import { SetsyncError } from '../errors.js';
import type { Mode, Strategy } from '../role.js';

export function namedMode(mode: Exclude<Mode, 'auto'>): Strategy {
  throw new SetsyncError('USAGE', `${mode} is not built yet`);
}
