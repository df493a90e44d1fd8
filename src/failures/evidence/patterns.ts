/**
 * How programs print the error that ends them. Each pattern is tried at the start of a line, in this order, and may look at the
 * lines around it. None may try a line's rest more than a fixed number of times, so that any text takes linear time.
 */

/** `trace`: an exception. `fatal` and `error`: a line of that level. `hint`: it only reads like an error. */
export const RANKS = ['hint', 'error', 'fatal', 'trace'] as const;
export type Rank = (typeof RANKS)[number];

export interface Pattern {
  readonly rank: Rank;
  /** The runtime prints this only as the program dies. */
  readonly isFatal: boolean;
  /** Its groups are `type` and `message`. */
  readonly regex: RegExp;
}

const form =
  (rank: Rank, isFatal: boolean, flags = '') =>
  (text: TemplateStringsArray, ...parts: string[]): Pattern => ({
    rank,
    isFatal,
    regex: new RegExp(String.raw(text, ...parts), `my${flags}`),
  });
const [uncaught, trace, fatal, error] = [
  form('trace', true),
  form('trace', false),
  form('fatal', true),
  form('error', false),
];
const hint = form('hint', false, 'i');

const NAME = String.raw`[A-Za-z_][\w$]{0,99}(?:(?:\.|::|\\)[A-Za-z_][\w$\x60]{0,99}){0,15}`;
const EXCEPTION = String.raw`(?=[\w$.:\\]{1,300}(?:Exception|Error|Throwable)\b)${NAME}`;
/** Node's code, or .NET's, may come between the type and its message. */
const SAYS = String.raw`(?: [[(][\w -]{1,60}[\])])?(?::(?: ?\n? {0,8}(?!\s|at ))?(?<message>.*)| \{)?$`;
const JAVA_FRAME = String.raw`\n\s{1,40}at `;
/** A time, a pid and a thread: a few words that begin with no letter, are in brackets, or are part of a date. */
const PREFIX = String.raw`(?:(?:[^\sA-Za-z[]\S{0,60}|\[[^\]\n]{0,80}\]:?|[A-Z][a-z]{2},?(?= +[\dA-Z])|[A-Z]{2,4}(?= \[)) {1,4}){0,7}`;

export const PATTERNS: readonly Pattern[] = [
  // Java, Kotlin and Scala. An indented cause is that of a suppressed exception.
  uncaught`Exception in thread "main" (?<type>${NAME})${SAYS}`,
  trace`(?:Exception in thread "[^"\n]{0,200}" |Caused by: )(?<type>${NAME})${SAYS}`,
  fatal`# {2}(?<message>SIG[A-Z]{3,4} \(0x.*)`,
  fatal`(?:# (?=There is insufficient memory)|Terminating due to |Error occurred during initialization of .*\n)(?<message>.*)`,
  // Spring Boot prints this in place of a trace.
  uncaught`APPLICATION FAILED TO START\n\*+\n\nDescription:\n\n(?<message>.*)`,
  // Pydantic names the field on the next line.
  trace`(?<type>[\w.]{0,60}ValidationError): (?<message>\d+ validation errors? for .*\n\S.*\n {2}[^[\n]*)`,
  // Python: whatever follows the frames, also within an exception group.
  trace`(?: {1,20}\| )?(?=[A-Za-z_])(?<=^[ |]{2,24}File ".*\n(?:[ |]{4}.*\n){0,9}(?: {1,20}\| )?)(?!File )(?<type>[\w.<>]{1,200})${SAYS}`,
  fatal`(?<message>Fatal Python error: .*)`,
  // Go and Zig
  uncaught`(?:\t|thread \d+ )?(?<type>panic|fatal error): (?<message>.*)`,
  // Rust, since 1.73 and before; and an error's chain as anyhow prints it.
  uncaught`thread '[^'\n]{0,200}' (?:\(\d+\) )?(?:has overflowed its stack\nfatal runtime error: |panicked at (?:[^'\n]{1,300}:\n|'))(?<message>.*)`,
  trace`Caused by:\n(?: {1,8}\d+: .*\n(?= {1,8}\d+: )){0,20} {1,8}(?:\d+: )?(?<message>.*)`,
  fatal`(?<message>memory allocation of \d+ bytes failed)`,
  // .NET
  uncaught`Unhandled [Ee]xception[.:] (?<type>${NAME})${SAYS}`,
  trace` {1,12}---> (?:\(Inner Exception #\d+\) )?(?<type>${NAME})${SAYS}`,
  fatal`(?<message>Stack overflow\.|Out of memory\.|Process terminated\. .*)`,
  fatal`crit: \S+\[\d+\]\n {6}(?<message>.*)`,
  error`fail: \S+\[\d+\]\n {6}(?<message>.*)`,
  // Node, Deno and Bun
  uncaught`error: Uncaught (?:\(in promise\) )?(?:(?<type>${NAME}): )?(?<message>.*)`,
  trace`\s{1,40}(?:\[cause\]|cause): \[?(?<type>${NAME})${SAYS}`,
  // PHP, which prints the root cause first.
  uncaught`${PREFIX}(?:PHP )?Fatal error: {1,2}Uncaught (?<type>${NAME})(?:: | )(?<message>.*)`,
  fatal`${PREFIX}(?:PHP )?(?<message>(?:Fatal|Parse) error: .*)`,
  // Laravel's and Symfony's commands
  uncaught` {3}(?<type>${EXCEPTION})\n\n {2}(?<message>\S.*)`,
  uncaught`In \w+\.php line \d+:\n{1,3} {2}(?<message>.*)`,
  // Ruby, Elixir and Erlang, Lua and Haskell, Dart
  uncaught`[^\s:]{1,300}:\d+:in [\x60'][^'\n]{0,200}': (?<message>.{0,1000}) \((?<type>[A-Z][\w:]{0,200})\)$`,
  trace`\s{0,8}\*\* \((?<type>(?!exit\))${NAME})\) (?<message>.*)`,
  fatal`(?:escript: |\s{0,8}\*\* \(exit\) |\{?"?(?=Kernel pid terminated|[Ii]nit terminating in do_boot|Runtime terminating during boot))(?<message>.*)`,
  uncaught`(?<message>.+)\n(?:stack traceback|CallStack \(from HasCallStack\)):$`,
  uncaught`Unhandled exception:\n(?<message>.*)`,
  // C and C++
  uncaught`terminate called after throwing an instance of '(?<type>[^'\n]{1,200})'(?:\n {2}what\(\): +(?<message>.*))?`,
  uncaught`libc\+\+abi: terminating (?:due to|with) uncaught exception of type (?<type>${NAME})${SAYS}`,
  fatal`(?<message>(?:(?:.{0,400}: )?(?:Assertion [\x60'f]|Fatal error: )|\*\*\* .{1,60} \*\*\*: terminated|(?:free|malloc|realloc|munmap_chunk)\(\): |double free or |terminate called |SUMMARY: \w+Sanitizer).*)`,
  // Any other exception, by its name or by the frames that follow.
  trace` {0,16}(?<type>${EXCEPTION})${SAYS}`,
  trace`(?: {1,16}(?=Error))?(?<type>${NAME})${SAYS}(?=(?:\n[^\s].*){0,5}${JAVA_FRAME})(?<!^(?:[A-Z]{3,8}|[a-z]+):.*)`,
  // Programs' own last words: Redis, klog, R and Perl.
  uncaught`\*\*\* FATAL CONFIG FILE ERROR .*\n(?:.*\n>>> .*\n)?(?<message>.*)`,
  fatal`F\d{4} [\d:.]{8,15} +\d+ \S{1,200}\] (?<message>.*)`,
  error`E\d{4} [\d:.]{8,15} +\d+ \S{1,200}\] (?<message>.*)`,
  fatal`(?<message>Error(?: in .{1,300} )?:(?: ?\n)?.*)(?=(?:\n.*){0,8}\nExecution halted$)`,
  fatal`(?<message>.{1,1000} at \S{1,200} line \d+(?:, <\w*> line \d+)?\.)$(?<!^Use of .*|failed--.*)`,
];

/** For a line that has no level. */
export const HINTS: readonly Pattern[] = [
  hint`${PREFIX}(?<message>(?!.*Warning: )(?:[\w./-]{1,80}: ){0,2}(?:npm error |error\b(?!s|[ _-](?:count|rate|log))|failed\b(?![:=] ?0)|cannot |can't |could ?n[o']t |unable to |missing |invalid |unknown |unrecogni[sz]ed |bad option|no module named |flag provided but |segmentation fault|bus error|illegal instruction|aborted\b).*)`,
  // What a shell or curl says for itself.
  hint`(?<message>(?:[\w./-]{0,80}sh: (?:\S{1,80}: )?(?:line )?\d+: |curl: \(\d+\) )(?!warning).*)`,
  hint`${PREFIX}(?<message>(?=.*(?:[:,] (?:no such (?:file|host|process)|(?:command )?not found|permission denied|access denied|operation not permitted|connection re(?:fused|set)|address (?:already )?in use|i/o timeout|context deadline exceeded|read-only file system|no space left|too many open files|cannot allocate memory|exec format error|syntax error|unbound variable|parameter (?:null or )?not set|is a directory)|error while loading shared|\d +Segmentation fault| is (?:not set|required)$| is already running)).+)`,
];

const LEVELS = {
  fatal: 'fatal|ftl|fata|panic|pnc|pani|dpanic|crit|critical|emerg|emergency|alert',
  error: 'error|err|erro|severe|fail',
  other: 'warn|warning|wrn|info|inf|information|notice|note|log|debug|dbg|debu|dbug|trace|trc|verbose',
};
const [IS_FATAL, IS_ERROR] = [LEVELS.fatal, LEVELS.error].map((names) => new RegExp(`^(?:${names})$`, 'i'));
const ANY_LEVEL = Object.values(LEVELS).join('|');
const TITLED = 'Fatal|Critical|Error|Warning|Warn|Note|Info';

export const rankOfLevel = (level: string): Rank | undefined =>
  IS_FATAL?.test(level) ? 'fatal' : IS_ERROR?.test(level) ? 'error' : undefined;

/** A line's level: in capitals among its first words, in brackets or between tabs, or before a colon at its start. */
export const LEVEL = new RegExp(
  [
    String.raw`^(?<prefix>(?:.{0,120}?[\s[|:<,.-])??)(?<!(?:[Ll]evel[:=]?|\bto) )(?=(?<level>${ANY_LEVEL.toUpperCase()})[^\w.=-].)`,
    String.raw`^(?<prefix2>.{0,120}?)(?=[[\t](?:\w{1,20}:| )?(?<level2>${ANY_LEVEL}|${TITLED}) {0,8}[\]\t])`,
    String.raw`^(?<prefix3>${PREFIX})(?=(?<level3>${ANY_LEVEL}|${TITLED})(?:\[\w+\])?:)`,
  ].join('|'),
);

/** A trace's frames and the like, which say nothing on whether the program lived on. */
export const FRAME =
  /^(?:\s|$|#|[^\s(]+\(.*\)$|goroutine \d|created by |\[signal |[}\])^*=<+-]|r\w{1,5} +0x|(?:stack (?:back)?trace|Traceback|Next |Backtrace|Require stack|note: |Node\.js v|runtime stack|Usage|"}))/i;

/** What is printed as a program winds down. The second says only that something else has failed. */
export const WINDING_DOWN =
  /shut(?:ting)? ?down|stopp(?:ing|ed)|clos(?:ing|ed)|exit(?:ing|ed)|terminat|flush|clean(?:ing)? ?up|drain|dispos|destroy/i;
export const AFTERMATH =
  /^(?:npm (?:ERR!|error|notice)(?! Missing)|error Command failed|info Visit https:\/\/yarn| ?ELIFECYCLE|make(?:\[\d\])?: \*\*\*|exit status \d|Crash dump is being|Execution halted|Killed$)|(?:Aborting|Nonzero exit code: \d+|exiting now|Program will exit\.|Could not create the Java Virtual Machine\.)$|[Ee]rror(?:s|\(s\)) found in configuration/;

/** What a launcher puts before each line of the program that it runs. */
export const TAG = /^(?:\[[\w.:-]{1,20}\]:? |[a-z][\w.-]{0,40} +\| |.{0,40} \[stderr\] \([^)]{1,80}\) )/;

/** In a chain of Python's, the exception before this line is the cause of the one after it. */
export const ROOT_IS_ABOVE =
  /^[ |]*(?:The above exception was the direct cause|During handling of the above exception)/;
