import { parseArguments } from './arguments';
import { main } from './commands';
import { stopIgnoringSighup } from './early-sighup';

function runsCollector(args: string[]): boolean {
  try {
    return (parseArguments(args).positionals[0] ?? 'run') === 'run';
  } catch {
    // `main` says what is wrong with them.
    return false;
  }
}

/** Runs a command line for an entry point that began by ignoring SIGHUP. */
export function launch(args: string[]): Promise<never> {
  if (!runsCollector(args)) stopIgnoringSighup();
  return main(args);
}
