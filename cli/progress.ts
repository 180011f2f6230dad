import { createRequire } from 'node:module';
import type * as CliProgress from 'cli-progress';
import type { Progress } from '../daemon/index.js';

/** Work that ends sooner than this needs no bar. */
const QUIET_MS = 400;

/** One bar on stderr that follows whatever phase is reported. */
export class ProgressBar {
  private readonly startedAt = performance.now();
  private bar?: CliProgress.SingleBar;

  readonly update = ({ phase, done, total }: Progress): void => {
    if (!total || performance.now() - this.startedAt < QUIET_MS) return;
    if (!this.bar) {
      const { SingleBar, Presets } = createRequire(import.meta.url)('cli-progress') as typeof CliProgress;
      const options = {
        format: '{bar} {percentage}% {phase}',
        barsize: 30,
        clearOnComplete: true,
        linewrap: true,
      };
      (this.bar = new SingleBar(options, Presets.shades_classic)).start(total, done, { phase });
    }
    this.bar.setTotal(total);
    this.bar.update(Math.min(done, total), { phase });
  };

  clear(): void {
    this.bar?.stop();
    this.bar = undefined;
  }
}
