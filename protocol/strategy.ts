import { SetsyncError } from './errors.js';
import type { Kind } from './kinds/kind.js';
import { modeStrategy } from './modes/index.js';
import type { Shape } from './replica.js';
import type { Settings, Strategy } from './role.js';

/** The roles that both sides run for these collections and settings. */
export async function chooseStrategy(
  kind: Kind,
  sender: Shape,
  receiver: Shape,
  settings: Settings,
): Promise<Strategy> {
  const special = await kind.strategy?.(sender, receiver, settings);
  if (settings.scheme !== undefined && !sender.unlabeled) {
    throw new SetsyncError('USAGE', '--scheme applies only to unlabeled graphs and forests');
  }
  return special ?? modeStrategy(settings.mode);
}
