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
  if (!special) return modeStrategy(settings.mode);
  // A kind's own strategy reconciles other sets than the records' ids, so a probe of those is no use to it.
  return {
    send: (context) => special.send({ ...context, probe: undefined }),
    receive: (context) => special.receive({ ...context, probe: undefined }),
  };
}
