/** Masks the secrets in text from outside, before it is cut or stored. Digests, ids and hosts stay. It takes linear time. */
export const MASK = '[REDACTED]';

/** These hold commands, their output, or a log driver's options. */
const OPAQUE_LABELS = new Set(['nerdctl/log-config', 'nerdctl/healthcheck', 'nerdctl/healthstate']);

// Names are matched in lower case, with _ between their words.
const SECRET_WORD =
  /pass_?(w|phrase)|secret|token|credential|authorization|cookie|(basic|digest)_?auth|(api|access|priv(ate)?|signing|encryption|master|account|license|app|auth|jwt|ssh|tls|client)_?key|community_string|_pass_(?!host|through|tls|rate)/;
const SECRET_ENDING = /((?<!by|com|sur|tres|over|first_|second_|ing_)pass(code)?|pwd|(^|_)(pw|auth|creds))(_?\d*)$/;
/** In running text, such a name says something about a secret, and is none: `TokenExpiredError: `, `token_url=`. */
const ABOUT_A_SECRET = /(error|exception|_(url|uri|endpoint|host|name|file|path|dir|count|type|(?<!secret_)id))$/;

function wordsOf(name: string): string {
  return name.replace(/(?<=[a-z\d])(?=[A-Z])|[\W_]+/g, '_').toLowerCase();
}

function isSecretName(name: string): boolean {
  const words = wordsOf(name);
  return SECRET_WORD.test(words) || SECRET_ENDING.test(words) || /^[A-Z\d_]+_KEY$/.test(name);
}

/** Text with none of these, such as a path or a list of layers, is spared the search. */
const HINT =
  /pass|pw|secret|token|cred|auth|cookie|key|community|bearer|basic|mysql|maria|eyJ|[@?$]|SHA|pbkdf|u |--user|redis|identified|:thin:|invalid port|gh._|xox|k_live/i;

/** Secrets that show by their form, and what stays of each. */
const FORMS: readonly (readonly [RegExp, string])[] = [
  // A private key: whole, with no end, and with no beginning.
  [/(-----BEGIN [A-Z ]{0,20}PRIVATE KEY[A-Z ]{0,9}-----)(?:[^-]|-(?!----))*(?=-----END )/g, `$1${MASK}`],
  [/(-----BEGIN [A-Z ]{0,20}PRIVATE KEY[A-Z ]{0,9}-----)(?:(?:\s|\\{1,8}[rn])*[A-Za-z\d+/=]{16,})+/g, `$1${MASK}`],
  [/^[A-Za-z\d+/=\s]+(?=-----END [A-Z ]{0,20}PRIVATE KEY)/, MASK],
  // A URL's password, which people often leave unescaped; a token in its place; its query; and a DSN's password.
  [/(:\\?\/\\?\/)[^\s/?#:"[]*:(?!\d{2,5}(?:[/?#,]|;\w+=))(?:(?!:\/\/|",)\S)*@(?!sha\d+:)/g, `$1${MASK}@`],
  [/(:\\?\/\\?\/)(?:(?!;\w+=)[^\s/?#"])+@(?!sha\d+:)/g, `$1${MASK}@`],
  [/(:\/\/(?:(?!:\/\/)[^\s?"])*\?)(?:[^\s"\\]|\\u0026)+/g, `$1${MASK}`],
  [/(?<![\w.-])([\w.-]+:)(?!\/\/)[^\s:"]{1,256}@(?=(?:tcp|unix)\(|[\w.-]+(?::\d+\b|\/))(?!sha\d+:)/g, `$1${MASK}@`],
  [/([?&](?:key|sig|signature)=)[^\s&"'\\]+/g, `$1${MASK}`],
  [/(:thin:\w+\/)[^\s@]{1,256}@/g, `$1${MASK}@`],
  // Go takes the start of such a password for a port, and quotes it again.
  [/(invalid port \\{0,7}":)[^\s"\\]+/g, `$1${MASK}`],
  // Tokens. A word after "bearer" or "basic" is prose.
  [/(?:\b|(?<=\\[nrt]))([Bb]earer|BEARER|Basic) +(?![A-Z]?[a-z]{1,19}(?![\w+/=~-]))[\w.~+/-]+=*/g, `$1 ${MASK}`],
  [/(?<![\w-])(?:eyJ[\w-]+\.[\w-]+\.[\w-]*|(?:gh[pousr]_|xox[abprs]-|[sr]k_live_)[\w-]{16,})/g, MASK],
  // Password hashes, as crypt, htpasswd, LDAP, Django and PostgreSQL write them.
  [
    /(?:\$(?:apr1|2[abxy]?|[1567]|g?y|argon2\w{1,2}|scrypt|pbkdf2[\w-]{0,9})\$|\{S?SHA\d*\}|pbkdf2_sha\d+\$|SCRAM-SHA-\d+\$)[^\s"'\\]+/g,
    MASK,
  ],
  // Commands and statements that take a password with no name.
  [/(\b(?:mysql|mariadb)[^\n]{0,200}?[ '"]-p)(?:(?!\\{0,7}['"][,\]])\S)+/g, `$1${MASK}`],
  [/(\bredis-cli [^\n]{0,200}?(?<= )-a +)\S+/g, `$1${MASK}`],
  [/( (?:-[a-zA-Z]{0,4}u +|--user[ =]+)['"]?[^\s:]+:)(?!\d+\s)\S+/g, `$1${MASK}`],
  [/(\b(?:password|identified (?:with \w+ )?by) +')[^'\n]+/gi, `$1${MASK}`],
];

const QUOTE = String.raw`\\{0,7}["']`;
/** A value may stand alone on the next line. */
const NEXT_LINE = String.raw`(?:\r?\n[ \t]+(?=["']|[^\s:]+(?:\r?\n|$)))?`;
/** What leads from a name to its value. */
const SEPARATORS = [
  // Python's `name: str = `.
  String.raw`: \w+ = `,
  // `name=` and `"name": `, perhaps in colour or in columns, and Kubernetes' `"NAME", "value":`.
  String.raw`(?:\x1b\[[\d;]*m)?(?:${QUOTE})?(?:,?\s{0,40}${QUOTE}value${QUOTE}|\s+value)?[ \t]{0,40}(?:=>|[:=])[ \t]*${NEXT_LINE}`,
  String.raw`(?=>)(?<=<[\w.-]+)>`,
  // After a flag, in a line or in a list.
  String.raw`(?=[ "'\\])(?<=(?<![\w.-])-[\w.-]+)(?: +|${QUOTE}, ?)(?!(?:${QUOTE})?-| )`,
];
const NAME = new RegExp(String.raw`(?<![\w.-])([\w.-]+)(${SEPARATORS.join('|')})`, 'g');
const QUOTED = /(\\{0,7}["'])(?:(?!\1)(?:\\.|[^\n]))*(?:\1|(?=\n)|$)/y;
/** It ends at a space, at the end of the text that quotes it, or where the next pair begins. */
const BARE =
  /(?:(?:Bearer|Basic|Token|Digest|ApiKey) +)?(?:(?![,;&][\w.-]{1,40}[=:]|\\{0,7}"(?:[,:}\]\s]|$)|<\/)\S)+/iy;
/** What comes before the last word of a header's value: any scheme, or the other cookies. */
const LEAD_OF_HEADER = { authorization: /[A-Z][A-Za-z\d-]{1,19} +/y, cookie: /(?:[^\s;"]+; ?)+/y };
const JSON_SCALAR = /[\w.+-]+(?=\s*[,}])/y;
const END_OF_STRING = /\\{0,7}"(?:, ?\\{0,7}"|[}\]])/y;
/** A string, an escape, a bracket, or the end of a line after which no list or map goes on. */
const BLOCK_PART = /"(?:\\.|[^"\\\n])*"?|\\.|[[\]{}]|\n(?![ \t]*[\]}]|[ \t]+(?:["'[{\d]|[\w-]+ ?[:=]))/g;

function matchAt(pattern: RegExp, text: string, start: number): RegExpExecArray | null {
  pattern.lastIndex = start;
  return pattern.exec(text);
}

const endOf = (pattern: RegExp, text: string, start: number): number =>
  start + (matchAt(pattern, text, start)?.[0].length ?? 0);

/** Where the list or map that starts at `start` ends. One that is never closed must not take the rest of a log. */
function endOfBlock(text: string, start: number): number {
  let depth = 0;
  for (let part = matchAt(BLOCK_PART, text, start); part; part = BLOCK_PART.exec(text)) {
    if (part[0] === '\n') return part.index;
    depth += Number('[{'.includes(part[0])) - Number(']}'.includes(part[0]));
    if (depth > 0) continue;
    // As in Spring's `{noop}password`.
    return /\w/.test(text.charAt(part.index + 1)) ? endOf(BARE, text, part.index + 1) : part.index + 1;
  }
  return text.length;
}

/** The end of the value at `start`, and what is to stand for it. In JSON that is a string. */
function valueAt(text: string, start: number, name: string, separator: string): [end: number, mask: string] {
  if (!/["']/.test(separator) && matchAt(END_OF_STRING, text, start)) return [start, ''];
  const [quoted, quote] = matchAt(QUOTED, text, start) ?? [];
  if (quoted) return [start + quoted.length, quote + MASK + quote];
  const [jsonQuote = ''] = /^\\{0,7}"(?= ?:)/.exec(separator) ?? [];
  const mask = jsonQuote + MASK + jsonQuote;
  if (/[[{]/.test(text.charAt(start)) && !text.startsWith(MASK, start)) return [endOfBlock(text, start), mask];
  if (jsonQuote && matchAt(JSON_SCALAR, text, start)) return [JSON_SCALAR.lastIndex, mask];
  const [, lead] = Object.entries(LEAD_OF_HEADER).find(([header]) => name.toLowerCase().endsWith(header)) ?? [];
  const end = endOf(BARE, text, lead ? endOf(lead, text, start) : start);
  return [end, end > start ? mask : ''];
}

/** How the reason begins that follows the colon in a message. */
const REASON =
  /^(?:(?:[Cc]onnection|[Pp]ermission|[Ii]nvalid|[Mm]issing|[Uu]nexpected|[Ff]ailed|[Uu]nable|[Cc]annot|no|not|must|unbound|parameter) [a-z]|(?:required|expired|EOF|YES|NO|\w+(?:Error|Exception))(?![^\s:)]))/;
/** The end of a path, a URL or an image's name. A label's key has one slash, and not at its start. */
const IN_PATH = /(?:(?<![\w.-])|\/[\w.:-]*)\/$/;
/** A message follows the method that raised it, or its exception, which may be called `InvalidToken`. */
const RUBY_FRAME = /:\d+:in [`'](?:[\w:]+#)?$/;
const EXCEPTION = /(?:^|\.)(?:Invalid|Expired|Missing|Malformed|Bad|No)[A-Z][A-Za-z]+$/;
const PORT_OR_TAG = /^(?:\d{1,5}|v?\d+\.[\d.]+|latest)(?!\w)/;

/** A colon also follows a host, a file or an image, and leads to a reason: "cannot read secret: connection refused". */
function isNoPair(before: string, name: string, separator: string, after: string): boolean {
  if (!/^\\*["']? *: *$/.test(separator) || /^\\*["']/.test(after)) return false;
  if (IN_PATH.test(before) || RUBY_FRAME.test(before) || (EXCEPTION.test(name) && /^[A-Za-z]+ [a-z]/.test(after)))
    return true;
  const isPassword = /(pass|passw(or)?d|pwd?)$/i.test(name);
  if (separator === ':') return !isPassword && PORT_OR_TAG.test(after);
  return REASON.test(after) || (!isPassword && /\w $/.test(before) && /^[a-z]+(\d{0,3}:)? [a-z]/.test(after));
}

function maskNamedValues(text: string): string {
  let [result, done] = ['', 0];
  for (let found = matchAt(NAME, text, 0); found; found = matchAt(NAME, text, Math.max(done, NAME.lastIndex))) {
    const { 0: all, 1: word = '', 2: separator = '', index } = found;
    const [before, start] = [text.slice(Math.max(0, index - 64), index), index + all.length];
    // As in "API key".
    const name = /^key$/i.test(word) ? (/\w+ $/.exec(before)?.[0] ?? '') + word : word;
    if (!isSecretName(name) || ABOUT_A_SECRET.test(wordsOf(name))) continue;
    if (isNoPair(before, name, separator, text.slice(start, start + 64))) continue;
    const [end, mask] = valueAt(text, start, name, separator);
    [result, done] = [result + text.slice(done, start) + mask, end];
  }
  return result + text.slice(done);
}

function maskPlain(text: string): string {
  return HINT.test(text) ? maskNamedValues(FORMS.reduce((rest, [form, kept]) => rest.replace(form, kept), text)) : text;
}

/** Colours, and JSON's escapes for what is printable, can stand within a secret's form. JSON stays valid without them. */
const DRESSING = /(?:\p{Cc}|\\u001[bB])\[[\d;]{0,40}m|\\u00([2-7][\da-fA-F])/gu;

const undress = (text: string): string =>
  text.replace(DRESSING, (_, hex?: string) =>
    hex ? JSON.stringify(String.fromCharCode(Number.parseInt(hex, 16))).slice(1, -1) : '',
  );

/** `name` is that of the label or the option whose value the text is. */
export function maskSecrets(text: string, name?: string): string {
  if (name && (OPAQUE_LABELS.has(name) || isSecretName(name))) return MASK;
  const [asItIs, undressed] = [maskPlain(text), undress(text)];
  if (undressed === text) return asItIs;
  const masked = maskPlain(undressed);
  return masked === undress(asItIs) ? asItIs : masked;
}
