import type { Command } from './commander.js';

/** Gives the `query` command its arguments and options. */
export function querying(command: Command): Command {
  return command.argument('<question>');
}
