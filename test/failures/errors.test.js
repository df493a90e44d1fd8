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
  ['a request that was not found', ['GET /error 404 not found'], undefined],
  ['a count of none', ['failed: 0', 'errors: 0'], undefined],
])('%s', (_, lines, expected) => expect(said(lines)).toBe(expected));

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
    ['crashed', { message: 'cannot reach s3' }],
  ];
  expect(new Set(all.map((each) => fingerprintOf(...each))).size).toBe(all.length);
});
