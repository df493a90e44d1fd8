const fs = require('node:fs');
const path = require('node:path');
const { makePlan } = require('../../dist/service/plan');
const { tempDir } = require('../support/cleanup');
const { BASE, planOf } = require('../support/product/records');

function errorIn(text, env = {}) {
  const file = path.join(tempDir(), 'config.yaml');
  fs.writeFileSync(file, text);
  try {
    makePlan({ configs: [BASE, file], sets: [] }, env);
  } catch (error) {
    return error.message.replaceAll(file, 'config.yaml');
  }
  return 'no error';
}

const clickhouse = (more) => `exporters: {clickhouse: {endpoint: "http://db:8123", ${more}}}`;
const action = (fields) => `processors: {attributes: {actions: [{${fields}}]}}`;
const withAuth = (id, extensions) =>
  `exporters: {otlp: {endpoint: "a:1", auth: {authenticator: ${id}}}}\nextensions: ${extensions}`;
const transform = (statement) => `processors:\n  transform:\n    log_statements:\n      - '${statement}'`;
const ottl = (condition) => `processors:\n  filter:\n    log_conditions:\n      - '${condition}'`;

test('an error gives file, line, column, key and the likely fix', () => {
  expect(errorIn('processors:\n  filter/probes:\n    eror_mode: ignore')).toBe(
    'config.yaml:3:5: filter/probes has no key "eror_mode"; did you mean "error_mode"?',
  );
});

test('every mistake is told at once', () => {
  expect(errorIn('processors:\n  batch: {timeout: soon}\n  batch/2: {size: 1}').split('\n')).toEqual([
    expect.stringMatching(/^config.yaml:2:11: batch.timeout must be a duration/),
    expect.stringMatching(/^config.yaml:3:13: batch\/2 has no key "size"/),
  ]);
});

test.each([
  ['processors:\n\tbatch:', /:2:1: a tab is used to indent/],
  ['receivers:\n  containerd:\n    node_id: “a”', /:3:14: this has curly quotes/],
  ['receivers:\n  containerd:\n    node_id:\u00a0a', /:3:5: this holds a non-breaking space/],
  ['processors:\n  batch:\n  batch:', /:3:3: duplicate key "batch", first given at config.yaml:2:3/],
  ['Processors: {}', /letter case matters: did you mean "processors"/],
  ['processors: {batch: {Timeout: 1s}}', /letter case matters: did you mean "timeout"/],
  ['processors: {bacth: }', /there is no processor "bacth"; did you mean "batch"/],
  ['a: 1\n---\nb: 2', /second YAML document/],
  ['- a', /a config is a map/],
  ['receivers: {containerd: {node_id: ${env:X}}}', /needs quotes around it/],
  ['processors: {batch: {send_batch_size: "10"}}', /batch.send_batch_size must be a number/],
  [
    'processors: {batch: {send_batch_size: 10, send_batch_max_size: 5}}',
    /send_batch_max_size must be 0 or at least send_batch_size/,
  ],
  ['processors: {batch: {timeout: -1s}}', /must not be negative/],
  ['processors: {batch: {flush_severity: LOUD}}', /must be a severity/],
  [
    'receivers: {containerd: {topics: [/task/oom]}}',
    /topics\[0\] matches none of containerd's topics; did you mean "\/tasks\/oom"/,
  ],
  ['receivers: {containerd: {topics: [/snapshots/*]}}', /did you mean "\/snapshot\/\*"/],
  ['receivers: {containerd: {namespaces: [\'a",topic=="b\']}}', /must be a containerd namespace's name/],
  ['receivers: {containerd: {endpoint: "tcp://a:1"}}', /must be a unix socket/],
  ...['true', '2375', 'unix://', 'tcp://a:2375'].map((value) => [
    `receivers: {containerd: {docker_endpoint: "${value}"}}`,
    /docker_endpoint must be a unix socket, .* or off/,
  ]),
  ['receivers: {containerd: {kernel_log: kmsg}}', /kernel_log must be an absolute path, or off/],
  [
    'service: {pipelines: {logs: {exporters: [debg]}}}',
    /:1:42: .*names "debg", which is not defined under exporters; did you mean "debug"/,
  ],
  ['processors: {batch: }\nservice: {pipelines: {logs: {processors: [batch, batch]}}}', /names "batch" twice/],
  ['service: {pipelines: {logs: {exporters: []}}}', /exporters must not be empty/],
  [
    'service: {pipelines: {traces: {receivers: [containerd], exporters: [debug]}}}',
    /a traces pipeline is not supported.*remove traces/,
  ],
  ['extensions: {bearertokenauth: }', /needs a token, tokens or a filename/],
  ['extensions: {bearertokenauth: {token: a, tokens: [b]}}', /has both token and tokens/],
  ['extensions: {basicauth: {client_auth: {username: "a:b"}}}', /username cannot hold a colon/],
  [
    'extensions: {pprf: }',
    /there is no extension "pprf"; the choices are basicauth, bearertokenauth, file_storage, health_check$/,
  ],
  [withAuth('x', '{}'), /otlp.auth.authenticator names "x", which is not defined under extensions/],
  [withAuth('bearertokenauth', '{bearertokenauth: {token: a}}'), /which is not in service.extensions/],
  [withAuth('basicauth', '{basicauth: {htpasswd: {file: a}}}'), /cannot log in here; use basicauth with client_auth/],
  [withAuth('oauth2client', '{oauth2client: {client_id: a}}'), /cannot log in here/],
  ['exporters: {otlp: {endpoint: "dns://ns.example/a:1"}}', /must give its DNS server by IP address/],
  ['exporters: {otlp: {endpoint: "a:1", authority: "a/b"}}', /authority must be a host/],
  ['exporters: {clickhouse: {endpoint: ["http://a:b@x", "http://y"]}}', /must have the same credentials in each URL/],
  [clickhouse('ttl_days: soon'), /:1:\d+: clickhouse.ttl_days must be a number/],
  ['service: {telemetry: {metrics: {address: "8888"}}}', /metrics.address must be host:port/],
  [transform('set(body, "a")'), /:4:9: transform.log_statements\[0\] at column 5: .*write log.body/],
  [transform('sett(log.body, "a")'), /the editor sett is not supported; did you mean "set"/],
  [transform('log.body == "a"'), /at column 1: a statement starts with an editor/],
  [transform('limit(log.attributes, Len(log.body), [])'), /at column 23: this argument must be written out/],
  [transform('replace_pattern(log.body, "(", "")'), /the pattern is not an RE2 pattern/],
  [transform('set(log.body, Format("%.3d", [5]))'), /only %s and %f may have a precision/],
  [transform('set(log.body, UserAgent(log.body))'), /the converter UserAgent is not supported; docs/],
  [transform('set(log.body, Log(2))'), /the converter Log is not supported; docs/],
  ['exporters: {otlp: {endpoint: "a:1", auth: basicauth}}', /auth must be a block, as in auth: \{authenticator/],
  ['exporters: {clickhouse: {dsn: "tcp://a"}}', /dsn is not supported: give the HTTP port/],
  ['processors: {k8sattributes: {extract: {metadata: [k8s.pod.nam]}}}', /did you mean "k8s.pod.name"/],
  ['processors: {k8sattributes: {extract: {labels: [{key: a, key_regex: b}]}}}', /must have either key or key_regex/],
  ['processors: {k8sattributes: {extract: {labels: [{key_regex: "("}]}}}', /key_regex is not an RE2 pattern/],
  ['processors: {resourcedetection: {detectors: [sytem]}}', /did you mean "system"/],
  ['exporters: {otlp: {endpoint: "http://a:4318/v1/logs"}}', /for an HTTP URL use otlp_http/],
  ['exporters: {otlp_http: }', /otlp_http.endpoint is required/],
  ['exporters: {otlp_http: {endpoint: "http://a", encoding: jsn}}', /did you mean "json"/],
  [
    'exporters: {otlp_http: {endpoint: "http://a", headers: {a: "x\\r\\nb: y"}}}',
    /headers.a must be ASCII text on one line/,
  ],
  ['exporters: {otlphttp: {endpoint: "http://a"}, otlp_http: {endpoint: "http://b"}}', /two spellings of one id/],
  ['exporters: {otlp: {endpoint: "a:1", tls: {cert_file: a}}}', /needs a certificate and its key together/],
  ['exporters: {debug: {sending_queue: {block_on_overflow: true}}}', /block_on_overflow cannot be true/],
  ['exporters: {debug: {sending_queue: {enabled: false}}}', /enabled cannot be false/],
  ['exporters: {debug: {sending_queue: {storage: file_storage}}}', /no file_storage in service.extensions/],
  ['exporters: {file: {path: a, rotation: {max_days: 1}}}', /rotation is not supported/],
  ['exporters: {file: {path: a, rotation: }}', /rotation is not supported/],
  ['exporters: {clickhouse: {endpoint: "tcp://db:9000?x=1"}}', /native protocol; use its HTTP port/],
  ['exporters: {clickhouse: {endpoint: "http://db:9000"}}', /native protocol; use its HTTP port/],
  [clickhouse('settings: {wait_for_async_insert: 0}'), /an insert counts only once it is stored/],
  [clickhouse('ttl: 30'), /ttl needs a unit/],
  [clickhouse('ttl: 5ms'), /ttl must be 0, or at least 1s/],
  [
    'exporters: {clickhouse: {endpoint: "tcp://db:9000", logs_table_name: a}}',
    /logs_table_name is not supported.*\n.*native protocol/,
  ],
  ['exporters: {otlp_http: {endpoint: "http://a/v1/logs"}}', /gets \/v1\/logs added/],
  [clickhouse('columns: [{name: topic}]'), /is taken by another column/],
  [clickhouse('columns: [{name: a, type: "String) ENGINE=Log"}]'), /type must be String, Bool/],
  [clickhouse('indexes: [{name: a, expression: "x; DROP TABLE y", type: minmax}]'), /with no ; or comment/],
  [action('key: a, action: upsrt, value: 1'), /actions\[0\].action has no such value; did you mean "upsert"/],
  [action('key: a, action: delete, value: 1'), /value is not used by delete/],
  [action('key: a, action: extract, pattern: "(a)"'), /groups all have names/],
  [action('action: delete, pattern: "(?=a)"'), /pattern is not an RE2 pattern/],
  [ottl('log.body == "a" && true'), /:4:9: filter.log_conditions\[0\] at column 17: write "and"/],
  [ottl('body == "a"'), /at column 1: a path here needs its context: write log.body/],
  [ottl('IsMatch(log.body, "\\d")'), /at column 20: \\d is no escape/],
  [ottl('true and IsMach(log.body, "a")'), /at column 10: .*did you mean "IsMatch"/],
  [ottl('log.severity_number > SEVERITY_NUMBER_WARNING'), /at column 23: .*"SEVERITY_NUMBER_WARN/],
  [ottl(`${'('.repeat(100)}true${')'.repeat(100)}`), /deeper than the limit of 64/],
])('%j is refused, with the cause', (text, message) => {
  expect(errorIn(text)).toMatch(message);
});

test.each([
  ['size', `a: ${'x'.repeat(1024 * 1024)}`, /larger than the limit of 1 MiB/],
  ['nesting', `x-a: ${'['.repeat(70)}${']'.repeat(70)}`, /deeper than the limit of 64/],
  ['nesting, far past the limit', `x-a: ${'['.repeat(200_000)}`, /deeper than the limit of 64/],
  [
    'alias expansion',
    `x-0: &a0 [1]\n${Array.from({ length: 30 }, (_, i) => `x-${i + 1}: &a${i + 1} [${`*a${i},`.repeat(9)}]`).join('\n')}`,
    /more than the limit of 100000 values/,
  ],
  ['an alias inside itself', 'x-a: &a [*a]', /no anchor before this alias/],
  [
    'an encoding that is not Unicode',
    Buffer.from('x-a: 1\n# caf\xe9', 'latin1'),
    /config.yaml:2: the file is not valid UTF-8/,
  ],
  ['UTF-16 with no byte-order mark', Buffer.from('x-a: 1\n', 'utf16le'), /config.yaml:1: .*save it as UTF-8/],
])('past the limit of %s, it is refused', (_, text, message) => {
  expect(errorIn(text)).toMatch(message);
});

test.each([
  'exporters: {clickhouse: {endpoint: "tcp://u:hunter2@db:9000"}}',
  'exporters: {clickhouse: {endpoint: "tcp://hunter2:1/x@db:9000"}}',
  'exporters: {otlp: {endpoint: "https://u:hunter2@a"}}',
  'exporters: {loki: {endpoint: "https://u:hunter2@a/hunter2/push?hunter2"}}',
  'exporters: {loki: {endpoint: "https://hunter2:1/x@a"}}',
  'exporters: {datadog: {api: {key: hunter2}}}',
  'extensions: {bearertokenauth: {token: "hunter2\\n"}}',
  'exporters: {clickhouse: {endpoint: "tcp://db:9000?password=hunter2"}}',
  'exporters:\n  clickhouse:\n    password: "hunter2\n',
  'exporters:\n  clickhouse:\n    password: *hunter2',
  'exporters: {clickhouse: {endpoint: "http://a", password:hunter2}}',
  'exporters: {otlp_http: {endpoint: "http://a", headers: {Authorization Bearer hunter2}}}',
  'exporters:\n  clickhouse:\n    password: !hunter2',
  'exporters:\n  clickhouse:\n    password: |hunter2',
  'exporters:\n  clickhouse:\n    password: a${hunter2!}',
  'exporters: {otlp_http: {endpoint: "http://a", headers: {a: "hunter2\\n"}}}',
])('the error for %j does not quote the secret', (text) => {
  expect(errorIn(text)).toMatch(/^config.yaml:\d+:\d+: /);
  expect(errorIn(text)).not.toContain('hunter2');
});

const regexpFilter = (match) => `processors: {filter: {logs: {include: {match_type: regexp, ${match}}}}}`;

test.each([
  [transform('set(log.body, ${S})'), 'hunter2', 'there is no path [REDACTED];'],
  [transform('set(log.body, log.${S})'), 'hunter2.b', 'there is no path [REDACTED];'],
  [transform('set(log.body, ${S})'), 'HUNTER2', 'there is no enum [REDACTED];'],
  [transform('set(log.body, ${S})'), 'Hunter2(1)', 'the converter [REDACTED] is not'],
  [transform('${S}'), 'hunter2(log.body)', 'the editor [REDACTED] is not'],
  [transform('set(log.body, "${S}")'), 'a\\hunter2', ': [REDACTED] is no escape; in a pattern, write \\[REDACTED]'],
  [transform('set(log.time, Time(log.body, "${S}"))'), 'hunter2%~', 'has no directive [REDACTED]'],
  [transform('replace_pattern(log.body, "${S}", "")'), '(hunter2', 'missing closing ): `[REDACTED]`'],
  [ottl('IsMatch(log.body, "key=${S}")'), '`\\\\d(hunter2', 'missing closing ): `[REDACTED]`'],
  [ottl('log.body == ${S}'), 'a', 'there is no path [REDACTED];'],
  ['processors: {filter: {log_conditions: "log.body == ${S}"}}', 'hunter2', 'there is no path [REDACTED];'],
  ['processors: {filter: "${S}"}', '{log_conditions: [log.body == hunter2]}', 'there is no path [REDACTED];'],
  [action('action: delete, pattern: "${S}"'), '[hunter2', 'missing closing ]: `[REDACTED]`'],
  [regexpFilter('bodies: [a, "${S}"]'), '(hunter2', 'missing closing ): `[REDACTED]`'],
  [regexpFilter('record_attributes: [{key: a, value: "${S}"}]'), '(hunter2', 'missing closing ): `[REDACTED]`'],
])('the error for %j does not quote %j from a variable', (text, S, expected) => {
  const error = errorIn(text, { S });
  expect(error).toContain(expected);
  expect(error).not.toMatch(/hunter2/i);
});

test('a mistake that is written out beside a reference is still quoted', () => {
  expect(errorIn(transform('set(log.boddy, "${S}")'), { S: 'hunter2' })).toMatch(
    /at column 5: there is no path log.boddy; did you mean "log.body"\?$/,
  );
});

test('keys that only tune what we lack are accepted, with one notice', () => {
  const { notices } = planOf(
    'exporters: {otlp_http: {endpoint: "http://a", compression: zstd, write_buffer_size: 1, sending_queue: {num_consumers: 4, queue_size: 5000}}}',
  );
  expect(notices).toEqual([
    expect.stringMatching(/otlp_http.compression \(gzip is used\).*write_buffer_size.*num_consumers.*queue_size/),
  ]);
});

test.each(['!Sup3rSecret!', '!Sup3rSecret', '!Sup3r!Secret'])(
  'the password %s is refused without being quoted',
  (text) => {
    expect(errorIn(`exporters:\n  clickhouse:\n    password: ${text}`)).toBe(
      'config.yaml:3:15: YAML takes what starts with ! as a tag; put the text in quotes',
    );
  },
);

test('a key with too many :: parts is refused like any deep nesting', () => {
  expect(errorIn(`? ${Array(20_000).fill('a').join('::')}\n: 1`)).toMatch(/nesting is deeper than the limit/);
});

test("a condition that looks for the pod among a record's own attributes gets a notice", () => {
  const notices = (form) => planOf(`processors: {filter: ${JSON.stringify(form)}}`).notices;
  const pod = 'attributes["k8s.pod.name"] == "a"';
  for (const form of [{ log_conditions: [`log.${pod}`] }, { logs: { log_record: [pod] } }])
    expect(notices(form)).toEqual([
      expect.stringMatching(/filter.log\S+ reads .* in resource.attributes\["k8s.pod.name"\]$/),
    ]);
  for (const form of [
    { logs: { log_record: [`resource.${pod}`, 'attributes["process.pid"] == 1'] } },
    { logs: { resource: [pod] } },
  ])
    expect(notices(form)).toEqual([]);
});
