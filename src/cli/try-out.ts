/** What `npm start` runs: the live collector if there is a daemon to read, and otherwise the demo. */
import './early-sighup';
import { whyUnreachable } from '../demo/play';
import { launch } from './launch';
import { note } from './output';

async function tryOut(args: string[]): Promise<void> {
  // Anything but a data directory is a wish of the user's, and a configured run never falls back to the recording.
  const unconfigured = /^(--data-dir[=\0][^\0]*)?$/.test(args.join('\0'));
  const problem = unconfigured ? await whyUnreachable() : undefined;
  if (problem) note(`No containerd is reachable: ${problem}.`);
  if (problem) note('Running the demo instead.');
  await launch(problem ? ['demo'] : args);
}

void tryOut(process.argv.slice(2));
