/** A process that has the embedded store open, and answers on its socket, until its parent lets go of it. */
import { once } from 'node:events';
import { messageOf } from '../../model/errors';
import type { Held } from './embedded-reader';
import { useEngine } from './engine';

async function hold(dataDir: string): Promise<void> {
  const dismissed = process.connected ? once(process, 'disconnect') : undefined;
  const tell = (held: Held): void => void process.send?.(held, () => {});
  // Ctrl-C reaches the parent too, which ends us in good order.
  process.on('SIGINT', () => {});
  const use = await useEngine(dataDir).then(
    (opened) => {
      tell({ isHeld: opened !== undefined });
      return opened;
    },
    (error) => tell({ error: messageOf(error) }),
  );
  await dismissed;
  await use?.release();
  process.exit();
}

void hold(process.argv[2] ?? '');
