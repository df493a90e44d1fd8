import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { playRecording } from '../demo/play';
import { UsageError } from '../model/errors';
import { clickhouseOf } from '../service/clickhouse';
import type { Flags } from './arguments';
import { print } from './output';
import { showReport } from './report';
import { servePage, servingOf } from './ui';

const RECORDING_MS = 180_000;

export async function demo(flags: Flags): Promise<void> {
  const [stray] = Object.keys(flags);
  if (stray && !flags.ui) throw new UsageError(`demo takes --${stray} only with --ui`);
  const serving = flags.ui ? servingOf(flags) : undefined;
  const dataDir = mkdtempSync(join(tmpdir(), 'cc-demo-'));
  // On exit, so that Ctrl-C leaves nothing behind either.
  process.on('exit', () => rmSync(dataDir, { recursive: true, force: true }));
  const interrupted = (): never => process.exit(130);
  process.on('SIGINT', interrupted);
  const { plan, events, endedAt } = await playRecording(dataDir);
  const target = clickhouseOf(plan, dataDir);
  print(`Played ${events} events, recorded on a real Kubernetes node, into a temporary store.\n`);
  if (serving) {
    process.off('SIGINT', interrupted);
    // A fixed range, since the recording would soon slide out of one that ends now.
    const until = Math.ceil(endedAt / 1000) * 1000;
    const text = (ms: number): string => new Date(ms).toISOString().replace('.000', '');
    return servePage(
      target,
      serving,
      { 'data-dir': dataDir },
      { since: text(until - RECORDING_MS), until: text(until) },
    );
  }
  for (const words of [['failures'], ['why', 'cart'], ['why', 'pay']]) {
    print(`\n$ containerd-collector report ${words.join(' ')} --since 3m\n`);
    await showReport(target, { since: '3m' }, words);
  }
  print('\nThe store is removed now. To look through the recording yourself, run: containerd-collector demo --ui\n');
}
