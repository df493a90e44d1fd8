const fs = require('node:fs');
const path = require('node:path');
const { inspect } = require('node:util');
const fc = require('fast-check');
const { parseDuration } = require('../../dist/config/duration');
const { substitute } = require('../../dist/config/substitute');
const { ConfigError } = require('../../dist/config/tree');
const { effectiveConfig } = require('../../dist/service/describe');
const { makePlan } = require('../../dist/service/plan');
const { tempDir } = require('../support/cleanup');
const { ROOT } = require('../support/product/cli');
const { planOf } = require('../support/product/records');

const clickhouse = (yaml, env) =>
  planOf(`exporters:\n  clickhouse:\n    endpoint: http://db:8123\n    ${yaml}`, env).exporters.get('clickhouse')
    .config;
const password = (text, env) => clickhouse(`password: ${text}`, env).password;

function fileWith(content) {
  const file = path.join(tempDir(), 'file');
  fs.writeFileSync(file, content);
  return file;
}

describe('substitution', () => {
  test.each([
    ['${env:A}', 'a'],
    ['${A}', 'a'],
    ['"${env:A}-${env:A}"', 'a-a'],
    ['${env:UNSET:-d:e}', 'd:e'],
    ['x${env:EMPTY:-d}', 'x'],
    ['${env:UNSET:-${env:A}}', 'a'],
    ['${env:${env:NAME}}', 'a'],
    ['$A', '$A'],
    ['$${env:A} ${env:A}', '${env:A} a'],
    ['$$$$', '$$'],
    ['$$${env:A}', '$a'],
    ['${env:A', '${env:A'],
    ['0123', '0123'],
  ])('%s gives %s', (text, expected) => {
    expect(password(text, { A: 'a', EMPTY: '', NAME: 'A' })).toBe(expected);
  });

  test('a password stays as it is, whatever it holds', () => {
    const awkward = fc.constantFrom(
      '0123',
      '1e5',
      '0x1F',
      'true',
      'null',
      '~',
      '# a',
      'a: b',
      '[a]',
      'p$$w${env:A}',
      ' a ',
      '"a"',
      '*a',
      '12345678901234567890',
    );
    fc.assert(
      fc.property(
        fc.oneof(awkward, fc.string({ unit: 'binary' }), fc.string()),
        (value) => void expect(password('${env:P}', { P: value })).toBe(value),
      ),
      { numRuns: 400 },
    );
  });

  test('a whole reference takes the type that its key wants', () => {
    const env = { N: '0123', FLAG: 'false', LIST: '[a, b]' };
    expect(clickhouse('create_schema: ${env:FLAG}', env).create_schema).toBe(false);
    expect(
      planOf('receivers: {containerd: {namespaces: "${env:LIST}"}}', env).receivers.get('containerd').config.namespaces,
    ).toEqual(['a', 'b']);
    const { actions } = planOf(
      'processors: {attributes: {actions: [{key: a, action: insert, value: "${env:N}"}, {key: b, action: insert, value: "v${env:N}"}]}}',
      env,
    ).processors.get('attributes').config;
    expect([...actions(new Map()).values()]).toEqual(['0123', 'v0123']);
  });

  describe('where a key takes any type', () => {
    const processor = (config, X) => planOf(`processors: {attributes: ${config}}`, { X }).processors.get('attributes');
    const insert = (value) => `actions: [{key: a, action: insert, value: ${value}}]`;
    const inserted = (value, X) =>
      processor(`{${insert(value)}}`, X)
        .config.actions(new Map())
        .get('a');
    const CHANGED = [
      ...['012345678901', '0123', '1.30', '1.0', '1234e56', '1e3', '0x1F', '0b1', '1_000', '+1', '-0', '.5', '.inf'],
      ...['True', '~', 'Null', '9007199254740993', '12345678901234567890', '10000000000000000000'],
    ];

    test.each([...CHANGED, 'null', '1 # one', ' 1', '#1'])('%j stays text', (X) => {
      const include = '{match_type: strict, attributes: [{key: a, value: "${env:X}"}]}';
      const matches = processor(`{include: ${include}, ${insert(1)}}`, X).config.include;
      expect({
        fromEnv: inserted('"${env:X}"', X),
        fromFile: inserted(`"\${file:${fileWith(`${X}\n`)}}"`),
        inWrittenList: inserted('["${env:X}"]', X),
        setting: clickhouse('settings: {s: "${env:X}"}', { X }).settings.s,
        matched: [X, 'other'].map((a) => matches({ attributes: new Map([['a', a]]) })),
      }).toEqual({ fromEnv: X, fromFile: X, inWrittenList: [X], setting: X, matched: [true, false] });
    });

    test('so it does inside a substituted list or map', () => {
      expect(inserted('"${env:X}"', `[${CHANGED}, 7, null]`)).toEqual([...CHANGED, 7n, null]);
      expect([...inserted('"${env:X}"', '{a: [1.30], b: 1.3}').values()]).toEqual([['1.30'], 1.3]);
      expect(clickhouse('settings: ${env:X}', { X: '{a: 007, b: 7}' }).settings).toEqual({ a: '007', b: 7 });
    });

    test('an empty default is empty text, while an empty variable is no value', () => {
      const include = '{match_type: strict, attributes: [{key: a, value: "${env:X:-}"}]}';
      const matched = (X) => {
        const { include: matches } = processor(`{include: ${include}, ${insert(1)}}`, X).config;
        return ['', 'other'].map((a) => matches({ attributes: new Map([['a', a]]) }));
      };
      expect([matched(undefined), matched('')]).toEqual([
        [true, false],
        [true, true],
      ]);
      expect([undefined, ''].map((X) => inserted('"${env:X:-}", default_value: d', X))).toEqual(['', 'd']);
      expect(planOf('processors: {batch: {timeout: "${env:X:-}"}}').processors.get('batch').config.timeout).toBe(200);
    });

    test('a double may have underscores, as an int may', () => {
      expect(inserted('[1_000.5, -1_0e2, _1.5, "1_0.5", 1_0.5.1]')).toEqual([
        1000.5,
        -1000,
        '_1.5',
        '1_0.5',
        '1_0.5.1',
      ]);
    });

    test('what reads back the same has its type, and so has whatever the config itself says', () => {
      const typed = ['42', '-7', '0', '1.5', 'true'].map((X) => inserted('"${env:X}"', X));
      expect(typed).toEqual([42n, -7n, 0n, 1.5, true]);
      expect(inserted('[0123, 1.30, True, ~]')).toEqual([83n, 1.3, true, null]);
    });
  });

  test('a key that wants a number or a flag takes any way to write one', () => {
    const size = (X) => clickhouse('sending_queue: {queue_size: "${env:X}"}', { X }).sending_queue.queue_size;
    expect(['1_000', '1e3', '0x3E8', '01750', '+1000', '1000.0'].map(size)).toEqual(Array(6).fill(1000));
    expect(clickhouse('create_schema: ${env:X}', { X: 'False' }).create_schema).toBe(false);
  });

  test('an unset variable gives the default, and a notice', () => {
    const plan = planOf('processors: {batch: {timeout: "${env:UNSET}"}}');
    expect([plan.processors.get('batch').config.timeout, plan.notices]).toEqual([
      200,
      [expect.stringMatching(/UNSET is not set/)],
    ]);
  });

  test('a file gives text without its last newline, or a whole block', () => {
    expect(password(`\${file:${fileWith('s3$$cret\r\n')}}`)).toBe('s3$$cret');
    expect(clickhouse(`settings: \${file:${fileWith('max_threads: 2\n')}}`).settings).toEqual({ max_threads: 2 });
    expect(() => password('${file:/nonexistent}')).toThrow(/:4:15: cannot read \/nonexistent: there is no such file/);
  });

  test('a reference inside a file stays as text, with a notice', () => {
    const file = fileWith('keys: ["${env:KEY}"]');
    const plan = planOf(`processors: {groupbyattrs: "\${file:${file}}"}`, { KEY: 'a' });
    expect([plan.processors.get('groupbyattrs').config.keys, plan.notices]).toEqual([
      ['${env:KEY}'],
      [expect.stringContaining(`${file} has a \${...} of its own, which stays as text`)],
    ]);
  });

  test('any text is expanded or refused, and doubling each $ leaves it as it is', () => {
    const expand = (text) => substitute({ kind: 'scalar', at: 'here', value: text, text }, { A: '${A}' }).tree.text;
    const text = fc
      .array(fc.oneof(fc.constantFrom('$', '${', '}', 'env:', ':-', 'A', 'yaml:'), fc.string({ maxLength: 2 })))
      .map((parts) => parts.join(''));
    const property = fc.property(text, (given) => {
      expect(expand(given.replaceAll('$', '$$$$'))).toBe(given);
      try {
        expect(typeof expand(given)).toBe('string');
      } catch (error) {
        expect(error).toBeInstanceOf(ConfigError);
      }
    });
    fc.assert(property, { numRuns: 3000 });
  });
});

describe('merging', () => {
  const batchOf = (plan) => plan.processors.get('batch').config;

  test('maps merge, lists are replaced, and --set comes last', () => {
    const plan = planOf(
      '{processors: {batch: {timeout: 1s, send_batch_size: 5}}, exporters: {debug/2: }, service: {pipelines: {logs: {exporters: [debug/2]}}}}',
      {},
      ['processors.batch.timeout=2s'],
    );
    expect([batchOf(plan).timeout, batchOf(plan).send_batch_size]).toEqual([2000, 5]);
    expect(plan.service.pipelines.logs).toEqual({ receivers: ['containerd'], processors: [], exporters: ['debug/2'] });
  });

  test('a null section erases an earlier one, and {} does not', () => {
    expect(() => planOf('exporters:')).toThrow(/"debug", which is not defined/);
    expect(planOf('exporters: {}').exporters.size).toBe(1);
  });

  test('anchors, merge keys, a::b keys and comma-separated lists work', () => {
    const plan = planOf(
      'x-base: &base {timeout: 1m30s, send_batch_size: 1_000}\nprocessors: {batch: {<<: *base, send_batch_size: 7}}\nreceivers::containerd::namespaces: a,b',
    );
    expect(batchOf(plan)).toMatchObject({ timeout: 90_000, send_batch_size: 7 });
    expect(plan.receivers.get('containerd').config.namespaces).toEqual(['a', 'b']);
  });
});

test.each([
  ['1h2m3.5s', 3_723_500_000_000n],
  ['.5ms', 500_000n],
  ['1µs', 1000n],
  ['0', 0n],
  ['-2ns', -2n],
  ['5', undefined],
  ['1d', undefined],
  ['1s ', undefined],
  ['', undefined],
])('the Go duration %j', (text, nanos) => expect(parseDuration(text)).toBe(nanos));

test.each([
  ['{logs_endpoint: "https://h/v1/logs?user=me@corp.example&token=SECRET"}', 'https://[REDACTED]'],
  ['{logs_endpoint: "https://h/v1/logs?token=SECRET"}', 'https://h/v1/logs?[REDACTED]'],
  ['{logs_endpoint: "https://h/${env:TOKEN}"}', 'https://h/[REDACTED]'],
  ['{logs_endpoint: "https://h/${env:TOKEN}@eu"}', 'https://[REDACTED]'],
  ['"${env:BLOCK}"', 'https://h/[REDACTED]'],
])('the exporter %s is shown with %s', (settings, shown) => {
  const plan = planOf(`exporters: {otlp_http: ${settings}}`, {
    TOKEN: 'SECRET',
    BLOCK: '{endpoint: null, logs_endpoint: "https://h/SECRET"}',
  });
  expect(effectiveConfig(plan, 'redacted').exporters.otlp_http.logs_endpoint).toBe(shown);
});

describe('what is substituted into a processor', () => {
  const env = {
    S: 'SECRET',
    N: '4711',
    EMPTY: '',
    PAIR: 'SECRET: 1',
    CONDITION: 'log.body == "SECRET"',
    TWO: 'a,SECRET',
  };
  const shown = (processors, display = 'redacted') =>
    effectiveConfig(planOf(JSON.stringify({ processors }), env), display).processors;
  const [condition, statement] = ['log.body == "${env:S}"', 'set(log.body, "${env:S}")'];
  const insert = (value) => ({ key: 'a', action: 'insert', value });

  test.each([
    ['$$1-${env:S}-${S}!', '$1-[REDACTED]-[REDACTED]!'],
    ['${env:UNSET:-${env:S}} b', '[REDACTED] b'],
    ['a${env:EMPTY}b', 'ab'],
    ['a ${b', 'a ${b'],
    ['${env:N} ${ ${env:S}', '[REDACTED] [REDACTED]'],
    ['a ${ ${env:S}', 'a [REDACTED]'],
  ])('is masked in a statement, and the rest is shown: %s', (given, masked) => {
    const { transform } = shown({ transform: { log_statements: [`set(log.body, "${given}")`] } });
    expect(transform.log_statements[0].replace(/^set\(log.body, "|"\)$/g, '')).toBe(masked);
  });

  test.each([
    { transform: { log_statements: statement } },
    { transform: { log_statements: [{ conditions: [condition] }] } },
    { transform: { log_statements: [{ statements: [statement] }] } },
    { filter: { log_conditions: [condition] } },
    { filter: { log_conditions: [{ conditions: '${env:CONDITION}' }] } },
    { filter: { logs: { log_record: ['${env:CONDITION}'] } } },
    { filter: { logs: { exclude: { match_type: 'strict', bodies: '${env:TWO}' } } } },
    { filter: { logs: { exclude: { match_type: 'strict', bodies: ['${env:PAIR}'] } } } },
    { filter: { logs: { include: { match_type: 'strict', record_attributes: [{ key: 'a', value: '${env:S}' }] } } } },
    { attributes: { actions: [{ action: 'delete', pattern: '^${env:S}' }] } },
    ...['${env:S}', '${env:N}', '${env:PAIR}', [{ a: 'x${env:S}' }], ['${env:PAIR}']].map((value) => ({
      resource: { attributes: [insert(value)] },
    })),
  ])('is shown only when that is asked for: %j', (processors) => {
    const text = (display) => inspect(shown(processors, display), { depth: null });
    expect(text('redacted')).not.toMatch(/SECRET|4711/);
    expect(text('unredacted')).toMatch(/SECRET|4711/);
  });

  test('is shown where the key holds a setting', () => {
    expect(shown({ batch: { timeout: '${env:N}ms' } }).batch.timeout).toBe('4711ms');
  });
});

describe('what the Collector takes too', () => {
  const otlp = (more) =>
    planOf(`exporters: {otlp_http: {endpoint: "http://h:4318", ${more}}}`, { EMPTY: '' }).exporters.get('otlp_http')
      .config;

  test('an empty header, and keys that turn nothing on', () => {
    expect(otlp('headers: {a: "${env:EMPTY}"}, proxy_url: "${env:EMPTY}", cookies: {enabled: false}').headers).toEqual({
      a: '',
    });
    expect(() => otlp('cookies: ')).toThrow(/not supported/);
    expect(planOf('connectors: {}').notices).toEqual([]);
  });

  test('words in upper case, and :: between the keys of --set', () => {
    const plan = planOf(
      'processors: {filter: {error_mode: IGNORE, log_conditions: [{context: Log, conditions: ["true"]}]}}',
      {},
      ['exporters::debug::verbosity=Detailed', 'service.telemetry.logs.initial_fields.a::b=c'],
    );
    expect([
      plan.exporters.get('debug').config.verbosity,
      plan.processors.get('filter').config.rules[0].errorMode,
      plan.service.telemetry.logs.fields,
    ]).toEqual(['detailed', 'ignore', { 'a.b': 'c' }]);
  });

  test.each([
    ['', 'Bearer'],
    ['scheme: ', ''],
    ['scheme: "${env:EMPTY}"', ''],
    ['scheme: "${env:UNSET:-}"', ''],
  ])('bearertokenauth with {%s} has the scheme %j', (more, scheme) => {
    const plan = planOf(`extensions: {bearertokenauth: {token: a, ${more}}}`, { EMPTY: '' });
    expect(plan.extensions.get('bearertokenauth').config.scheme).toBe(scheme);
  });

  test('an IPv6 address in brackets', () => {
    const { metrics } = planOf(
      'service: {telemetry: {metrics: {readers: [{pull: {exporter: {prometheus: {host: "[::1]"}}}}]}}}',
    ).service.telemetry;
    expect(metrics.readers[0].pull.exporter.prometheus.host).toBe('::1');
  });
});

describe('files as people save them', () => {
  const text = fs.readFileSync(path.join(ROOT, 'config', 'default.yaml'), 'utf8');
  const load = (content) => effectiveConfig(makePlan({ configs: [fileWith(content)], sets: [] }, {}), 'unredacted');
  test.each([
    ['a byte-order mark', `\ufeff${text}`],
    ['a comment with U+FFFD in it', `# \ufffd\n${text}`],
    ['CRLF', text.replaceAll('\n', '\r\n')],
    ['CR', text.replaceAll('\n', '\r')],
    ['UTF-16 LE', Buffer.from(`\ufeff${text}`, 'utf16le')],
    ['UTF-16 BE', Buffer.from(`\ufeff${text}`, 'utf16le').swap16()],
    ['trailing spaces and no last newline', text.replaceAll('\n', '  \n').trimEnd()],
  ])('%s makes no difference', (_, content) => expect(load(content)).toEqual(load(text)));
});
