import type { Mode, Strategy } from '../role.js';
import { receiveMultiRound } from './multi-round-receiver.js';
import { sendMultiRound } from './multi-round-sender.js';
import { oneRound } from './one-round-roles.js';

export function namedMode(mode: Exclude<Mode, 'auto'>): Strategy {
  return mode === 'multi-round' ? { send: sendMultiRound, receive: receiveMultiRound } : oneRound(mode);
}
