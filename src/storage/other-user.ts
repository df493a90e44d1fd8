import { statSync } from 'node:fs';

/** Root may write anywhere, but the files that it leaves in another user's folder would shut that user out. */
export function refuseRootInOthers(dir: string): void {
  const owner = statSync(dir).uid;
  if (process.geteuid?.() !== 0 || owner === 0) return;
  throw new Error(
    `${dir} belongs to user ${owner}, who could not use the files that root would leave there; ` +
      `run this as that user, as with sudo -u '#${owner}', or while the collector runs`,
  );
}
