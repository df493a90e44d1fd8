/** Masks the secrets in text from outside, before it is cut or stored. Digests, ids and hosts stay. It takes linear time. */
export const MASK = '[REDACTED]';

/** These hold commands, their output, or a log driver's options. */
const OPAQUE_LABELS = new Set(['nerdctl/log-config', 'nerdctl/healthcheck', 'nerdctl/healthstate']);

// Names are matched in lower case, with _ between their words.
const SECRET_WORD =
  /pass_?(w|phrase)|secret|token|credential|authorization|cookie|(basic|digest)_?auth|(api|access|private|signing|encryption|master|account|license|app)_?key/;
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
  /pass|pw|secret|token|cred|auth|cookie|key|bearer|basic|mysql|maria|eyJ|[@?$]|SHA|pbkdf|-u |--user|gh._|xox|k_live/i;

/** Secrets that show by their form, and what stays of each. */
const FORMS: readonly (readonly [RegExp, string])[] = [
  // A private key: whole, with no end, and with no beginning.
  [/(-----BEGIN [A-Z ]*PRIVATE KEY[A-Z ]*-----)(?:[^-]|-(?!----))*(?=-----END )/g, `$1${MASK}`],
  [/(-----BEGIN [A-Z ]*PRIVATE KEY[A-Z ]*-----)(?:(?:\s|\\{1,8}[rn])*[A-Za-z\d+/=]{16,})+/g, `$1${MASK}`],
  [/^[A-Za-z\d+/=\s]+(?=-----END [A-Z ]*PRIVATE KEY)/, MASK],
  // A URL's password, which people often leave unescaped; a token in its place; its query; and a DSN's password.
  [/(:\\?\/\\?\/)[^\s/?#:"[]*:(?!\d{2,5}[/?#,])(?:(?!:\/\/|",)\S)*@(?!sha\d+:)/g, `$1${MASK}@`],
  [/(:\\?\/\\?\/)[^\s/?#"]+@(?!sha\d+:)/g, `$1${MASK}@`],
  [/(:\/\/(?:(?!:\/\/)[^\s?"])*\?)(?:[^\s"\\]|\\u0026)+/g, `$1${MASK}`],
  [/(?<![\w.-])([\w.-]+:)(?!\/\/)[^\s:"]{1,256}@(?=(?:tcp|unix)\(|[\w.-]+(?::\d+\b|\/))(?!sha\d+:)/g, `$1${MASK}@`],
  // Tokens. A word after "bearer" or "basic" is prose.
  [/\b([Bb]earer|BEARER|Basic) +(?![A-Z]?[a-z]{1,19}(?![\w+/=~-]))[\w.~+/-]+=*/g, `$1 ${MASK}`],
  [/(?<![\w-])(?:eyJ[\w-]+\.[\w-]+\.[\w-]*|(?:gh[pousr]_|xox[abprs]-|[sr]k_live_)[\w-]{16,})/g, MASK],
  // Password hashes, as crypt, htpasswd, LDAP, Django and PostgreSQL write them.
  [
    /(?:\$(?:apr1|2[abxy]?|[1567]|g?y|argon2\w{1,2}|scrypt|pbkdf2[\w-]{0,9})\$|\{S?SHA\d*\}|pbkdf2_sha\d+\$|SCRAM-SHA-\d+\$)[^\s"'\\]+/g,
    MASK,
  ],
  // Commands that take a password with no name.
  [/(\b(?:mysql|mariadb)[^\n]{0,200}? -p)\S+/g, `$1${MASK}`],
  [/( (?:-u|--user) +['"]?[^\s:]+:)(?!\d+\s)\S+/g, `$1${MASK}`],
];

/** A name and what leads to its value: `name=`, `"name": `, `--name `, `<name>`, or Kubernetes' `"NAME","value":`. */
const NAME =
  /(?<![\w.-])([\w.-]+)(\\{0,7}["']?(?:,? ?\\{0,7}"value\\{0,7}"|\s+value)? ?(?:=>|[:=])[ \t]*|(?=>)(?<=<[\w.-]+)>|(?=[ "])(?<=--[\w.-]+)(?: +|",)(?!-))/g;
const QUOTED = /(\\{0,7}["'])(?:(?!\1)(?:\\.|[^\n]))*(?:\1|(?=\n)|$)/y;
/** It ends at a space, at the end of the text that quotes it, or where the next pair begins. */
const BARE =
  /(?:(?:Bearer|Basic|Token|Digest|ApiKey) +)?(?:(?![,;&][\w.-]{1,40}[=:]|\\{0,7}"(?:[,:}\]\s]|$)|<\/)\S)+/iy;
const JSON_SCALAR = /[\w.+-]+(?=\s*[,}])/y;

/** Where the list or map that starts at `start` ends. */
function endOfBlock(text: string, start: number): number {
  const parts = /"(?:\\.|[^"\\])*"?|\\.|[[\]{}]/gs;
  let depth = 0;
  parts.lastIndex = start;
  for (let part = parts.exec(text); part; part = parts.exec(text)) {
    depth += Number('[{'.includes(part[0])) - Number(']}'.includes(part[0]));
    if (depth === 0) return parts.lastIndex;
  }
  return text.length;
}

function matchAt(pattern: RegExp, text: string, start: number): RegExpExecArray | null {
  pattern.lastIndex = start;
  return pattern.exec(text);
}

/** The end of the value at `start`, and what is to stand for it. In JSON that is a string. */
function valueAt(text: string, start: number, separator: string): [end: number, mask: string] {
  const [quoted, quote] = matchAt(QUOTED, text, start) ?? [];
  if (quoted) return [start + quoted.length, quote + MASK + quote];
  const [jsonQuote = ''] = /^\\{0,7}"(?= ?:)/.exec(separator) ?? [];
  const bare = (jsonQuote && matchAt(JSON_SCALAR, text, start)) || matchAt(BARE, text, start);
  const isBlock = /[[{]/.test(text.charAt(start)) && !text.startsWith(MASK, start);
  const end = isBlock ? endOfBlock(text, start) : start + (bare?.[0].length ?? 0);
  return [end, end > start ? jsonQuote + MASK + jsonQuote : ''];
}

/** As in "open /etc/passwd: no such file", or "cannot read secret: connection refused". */
function isProse(text: string, { 0: all, 1: name = '', 2: separator, index }: RegExpExecArray): boolean {
  if (separator !== ': ') return false;
  const before = text.slice(Math.max(0, index - 2), index);
  const wordsFollow = /^[a-z]+ [a-z]/.test(text.slice(index + all.length, index + all.length + 40));
  return before.endsWith('/') ? wordsFollow : wordsFollow && /\w $/.test(before) && !/pass/i.test(name);
}

function maskNamedValues(text: string): string {
  let [result, done] = ['', 0];
  for (let found = matchAt(NAME, text, 0); found; found = matchAt(NAME, text, Math.max(done, NAME.lastIndex))) {
    const [all, name = '', separator = ''] = found;
    if (!isSecretName(name) || ABOUT_A_SECRET.test(wordsOf(name)) || isProse(text, found)) continue;
    const start = found.index + all.length;
    const [end, mask] = valueAt(text, start, separator);
    [result, done] = [result + text.slice(done, start) + mask, end];
  }
  return result + text.slice(done);
}

/** `name` is that of the label or the option whose value the text is. */
export function maskSecrets(text: string, name?: string): string {
  if (name && (OPAQUE_LABELS.has(name) || isSecretName(name))) return MASK;
  if (!HINT.test(text)) return text;
  return maskNamedValues(FORMS.reduce((rest, [form, kept]) => rest.replace(form, kept), text));
}
