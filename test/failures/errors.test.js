// The error in a log: on what real programs printed as they died, and on text that is meant to mislead or to be slow.
const fs = require('node:fs');
const path = require('node:path');
const { gunzipSync } = require('node:zlib');
const { fingerprintOf } = require('../../dist/failures/evidence/fingerprint');
const { readLog } = require('../../dist/failures/evidence/log');
const { range } = require('../support/numbers');
const PROGRAMS = require('../tools/crashing-programs');

const RUNS = JSON.parse(gunzipSync(fs.readFileSync(path.join(__dirname, '..', 'fixtures', 'crashes.json.gz'))));

/** A line is its text, or its stream, its text and its second. */
function read(lines, { count = 20, quietMs = 0 } = {}) {
  const entries = lines.map((line) => {
    const [stream, text, second = 0] = typeof line === 'string' ? ['stderr', line] : line;
    return `${new Date(1.8e12 + second * 1000).toISOString()} ${stream} F ${text}\n`;
  });
  return readLog({ text: entries.join(''), cut: false, quietMs }, count);
}
const said = (...args) => {
  const { error } = read(...args);
  return error && [error.type, error.message].filter(Boolean).join(': ');
};
const ordinary = (count, stream = 'stderr', second = 0) => range(count).map((n) => [stream, `served ${n}`, second]);
const TRACE = ['Traceback (most recent call last):', '  File "app.py", line 1, in <module>', "KeyError: 'db'"];

test.each(PROGRAMS.map(({ name, error }) => [name, error]))('%s', (name, label) => {
  const [first, second] = RUNS[name].map((lines) => read(lines).error);
  if (!label) return expect([first, second]).toEqual([undefined, undefined]);
  expect({ type: first?.type ?? '', message: first?.message ?? '' }).toEqual({
    type: expect.stringContaining(label.type ?? ''),
    message: expect.stringContaining(label.message),
  });
  expect(fingerprintOf('crashed', second)).toBe(fingerprintOf('crashed', first));
});

test('different errors among those have different fingerprints', () => {
  const labels = new Map();
  for (const { name, error } of PROGRAMS.filter(({ error }) => error)) {
    const found = read(RUNS[name][0]).error;
    const fingerprint = fingerprintOf('crashed', found);
    labels.set(fingerprint, [...(labels.get(fingerprint) ?? []), [error.message, found?.message ?? '']]);
  }
  const merged = [...labels.values()].filter((all) =>
    all.some(([label]) => all.some(([, text]) => !text.includes(label))),
  );
  expect(merged).toEqual([]);
});

test.each([
  ['a handled trace, and then work', [...TRACE, ...ordinary(4)], undefined],
  ['a trace, and what was buffered', [...TRACE, ...ordinary(300, 'stdout')], "KeyError: 'db'"],
  ['a trace, and later work on the other stream', [...TRACE, ...ordinary(4, 'stdout', 2)], undefined],
  ['a trace among the other stream', TRACE.flatMap((line) => [line, ['stdout', 'served']]), "KeyError: 'db'"],
  ['an error, and work on the other stream', ['ERROR no cache', ...ordinary(4, 'stdout')], undefined],
  ['a handled trace before a fatal line', [...TRACE, 'INFO retried', 'FATAL no disk'], 'FATAL no disk'],
  ['a trace before the line that gives up', [...TRACE, '[ERROR] Worker failed to boot'], "KeyError: 'db'"],
  ['a fatal line, and an error in winding down', ['FATAL no disk', 'bye', 'ERROR cannot close'], 'FATAL no disk'],
  ['two fatal lines', ['FATAL no disk', 'FATAL no network'], 'FATAL no network'],
  ['a fatal line long before the end', ['FATAL no such user', ...ordinary(51)], undefined],
  ['a time and a level in brackets', ['2027/01/02 10:00:00 [emerg] 1#1: no upstream'], '[emerg] 1#1: no upstream'],
  ['a level that is not the first', ['10:00:00 INFO recovered from FATAL state'], undefined],
  ['a warning with a trace in it', [JSON.stringify({ level: 'warn', stack: TRACE.join('\n') })], undefined],
  ['a trace under any key', [JSON.stringify({ a: { detail: TRACE.join('\n') } })], "KeyError: 'db'"],
  ['JSON after a time', [`10:00:00 ${JSON.stringify({ level: 'fatal', msg: 'no disk' })}`], 'no disk'],
  [
    'JSON that was cut short',
    [JSON.stringify({ level: 'fatal', msg: 'no disk', data: 'abc' }).slice(0, -3)],
    'no disk',
  ],
  ['a secret behind an escape', ['{"level":"fatal","msg":"bad \\u0070assword=hunter2"}'], 'bad password=[REDACTED]'],
  ['colours and controls', ['\x1b[31mFATAL\x1b[0m no\x07 disk'], 'FATAL no\\x07 disk'],
  ['a handled trace, and half a minute later an error', [...TRACE, ['stderr', 'ERROR no disk', 30]], 'ERROR no disk'],
  ['a handled trace, and an hour later a fatal line', [...TRACE, ['stderr', 'FATAL no disk', 3600]], 'FATAL no disk'],
  [
    'a handled trace, work on the other stream, and a fatal line',
    [...TRACE, ...ordinary(60, 'stdout'), 'FATAL no disk'],
    'FATAL no disk',
  ],
  ['a handled trace, and many closings', [...TRACE, ...Array(200).fill('INFO connection closed')], undefined],
  ["one connection's fatal end", ['FATAL: no such user', ...ordinary(30, 'stderr', 400)], undefined],
  ["a launcher's tag on each line", TRACE.map((line) => `[rank0]: ${line}`), "KeyError: 'db'"],
  ['a closing line that says nothing', ['[ERROR] unknown variable', '[ERROR] Aborting'], '[ERROR] unknown variable'],
  ['a message below its level', ['crit: Shop.Startup[0]', '      no licence'], 'no licence'],
  ['a level as a number and as a name', ['{"message":"no disk","level":500,"level_name":"CRITICAL"}'], 'no disk'],
  ['a level as a setting', ['level: ERROR', 'Setting the level to ERROR now'], undefined],
  ['a request that was not found', ['GET /error 404 not found'], undefined],
  ['a count of none', ['failed: 0', 'errors: 0'], undefined],
])('%s', (_, lines, expected) => expect(said(lines)).toBe(expected));

// These runtimes and programs are not among those that were recorded.
test.each([
  ['thread 1 panic: no disk'],
  ['app: no disk', 'CallStack (from HasCallStack):', '  error, called at Main.hs:3:1'],
  ['Unhandled exception:', 'Exception: no disk', '#0      main (file:///app.dart:1:1)'],
  ['Error in load() : no disk', 'Calls: main -> load', 'Execution halted'],
  ['In Kernel.php line 3:', '', '  no disk'],
  ['   App\\DiskException ', '', '  no disk'],
  ['libc++abi: terminating due to uncaught exception of type std::runtime_error: no disk'],
  ['Error: cannot start', '', 'Caused by:', '    0: cannot load', '    1: no disk'],
  ['ValidationError: 1 validation error for Settings', 'disk', '  no disk [type=missing]'],
  ['E0102 10:00:00.000000       1 main.go:9] no disk'],
  ['curl: (23) no disk'],
])('the error in %s', (...lines) => expect(said(lines)).toContain('no disk'));

test('a program that lived on in silence did not die of its error, but it can hang after a fatal one', () => {
  const after = (quietMs) => [said(['ERROR no cache'], { quietMs }), said(['FATAL no disk'], { quietMs })];
  expect([30_000, 120_000, 3_600_000].map(after)).toEqual([
    ['ERROR no cache', 'FATAL no disk'],
    [undefined, 'FATAL no disk'],
    [undefined, undefined],
  ]);
});

test('an error that is not among the last lines leads them, within their number and their bytes', () => {
  const lines = (frame) => ['ready', 'panic: no disk', ...range(70).map((n) => `\t${frame}${n}`)];
  expect(read(lines('f'), { count: 6 }).log.split('\n')).toEqual([
    'panic: no disk',
    '\tf0',
    '\tf1',
    '…',
    '\tf68',
    '\tf69',
  ]);
  expect([1, 2].map((count) => read(lines('f'), { count }).log)).toEqual(['panic: no disk', 'panic: no disk\n\tf0']);
  const { log } = read(lines('f'.repeat(900)), { count: 200 });
  expect([log.startsWith('panic: no disk\n'), log.endsWith('f69'), log.length <= 8192]).toEqual([true, true, true]);
});

test.each([
  ['ledger 7f3a91 has a bad checksum', 'ledger fbcade has a bad checksum', 'ledger 204917 has a bad checksum'],
  ['redis at 10.0.0.7:6379 timed out after 3001 ms', 'redis at [fe80::a:b]:80 timed out after 3.2s'],
  ['no order 3f2504e0-4f89-11d3-9a0c-0305e82c3301', 'no order abcdefab-aaaa-4bbb-cccc-ffffffffffff'],
  ['lease of agent-xkcdz lost at Mon Jan 2 10:00:00 2027', 'lease of agent-b7q2w lost at Tue Feb 3 11:00:01 2027'],
  ['cannot mail ann@example.com, id=qwerty', 'cannot mail bob@example.org, id=asdf'],
  ['1 replica is behind /tmp/tmpabcd/x', '2 replicas is behind /tmp/tmpq7/x'],
])('one bug: %s', (...messages) => {
  expect(new Set(messages.map((message) => fingerprintOf('crashed', { message }))).size).toBe(1);
});

test('another cause, type or word is another bug', () => {
  const all = [
    ['crashed'],
    ['restarted'],
    ['crashed', { type: 'KeyError', message: "'DB_URL'" }],
    ['crashed', { type: 'KeyError', message: "'PORT'" }],
    ['crashed', { type: 'NameError', message: "'PORT'" }],
    ['crashed', { message: '没有订单表' }],
    ['crashed', { message: '连接被拒绝' }],
    ['crashed', { message: 'cannot reach redis:6379' }],
    ['crashed', { message: 'cannot reach postgres:5432' }],
    ...[
      'connect ECONNREFUSED',
      'connect ETIMEDOUT',
      'no S3_BUCKET',
      'no OAUTH2_CLIENT',
      "No module named 'boto3'",
      "No module named 'cv2'",
    ].map((message) => ['crashed', { message }]),
  ];
  expect(new Set(all.map((each) => fingerprintOf(...each))).size).toBe(all.length);
});
