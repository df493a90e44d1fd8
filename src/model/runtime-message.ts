/** What a runtime or Kubernetes says of a failure, without the environment and the arguments that it may quote. */
import { MASK, maskSecrets } from './mask';
import { capped, cappedTail } from './text';
import { printableLines } from './wording';

const MAX_BYTES = 1024;
const MAX_TERMINATION_BYTES = 4 * 1024;

/** How runc, crun, youki and gVisor lead up to a command, its quote, its first word, and what follows that. */
const COMMAND =
  /^(.*?\b(?:(?:exec(?::|utable(?: file)?| container process(?: \(.*?\))?)|the path|cannot stat) (\\*["'`])|failed to load (?=\/))(?:\s|\\+[nt])*[\p{L}\p{N}_./+~${}-]*)(.*)$/su;
/** The endings of their messages. The command may come again before one, with no quotes. */
const REASON =
  /(?:executable file )?not found(?: in \$PATH)?|no such file or directory|permission denied|(?:is|not) a directory|not (?:a regular file|executable)|file name too long|exec format error/gi;

/** A command that was given as one string has its arguments where the program's name should be. */
function withoutArguments(message: string): string {
  const [, upToProgram, quote = '', rest = ''] = COMMAND.exec(message) ?? [];
  if (!upToProgram || rest.startsWith(quote || ':')) return message;
  const reason = rest.match(REASON)?.at(-1);
  return `${upToProgram} ${MASK}${quote}${reason ? `: ${reason}` : ''}`;
}

export function runtimeMessage(message: string | undefined): string | undefined {
  // runc quotes an environment variable that it cannot set, with its value.
  const safe = withoutArguments(message ?? '').replace(/(environment variable|setenv).*/is, `$1 ${MASK}`);
  return capped(maskSecrets(safe), MAX_BYTES) || undefined;
}

/** The kubelet quotes the whole command of a probe that timed out, and a runtime's error as it came. */
export function kubernetesMessage(message: string | undefined): string | undefined {
  const safe = runtimeMessage(
    message?.replace(/\bcommand (?:timed out: )?".*" timed out/s, 'its command timed out').trim(),
  );
  return safe && capped(printableLines(safe), MAX_BYTES);
}

/** Of a long one the kubelet too keeps the end. Control characters are spelt out first, since JSON would multiply them. */
export function terminationMessage(message: string | undefined): string | undefined {
  return cappedTail(printableLines(maskSecrets(message ?? '').trim()), MAX_TERMINATION_BYTES) || undefined;
}
