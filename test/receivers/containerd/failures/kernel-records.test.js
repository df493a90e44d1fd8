const { killFinder, parseRecord } = require('../../../../dist/receivers/containerd/sources/kernel-records');
const { killLines, MIB } = require('../../../support/containerd/fake-node');

/** A number among the lines is a pause, in milliseconds. */
function killsIn(lines, priority = 6) {
  const kills = [];
  const find = killFinder((kill) => kills.push(kill));
  let micros = 0;
  for (const [sequence, line] of lines.entries()) {
    micros += typeof line === 'number' ? line * 1000 : 10;
    const record = parseRecord(`${priority},${sequence},${micros},-;${line}`);
    if (record) find(record);
  }
  return kills;
}

const group = (cgroup, ...pids) => [
  `Tasks in ${cgroup} are going to be killed due to memory.oom.group set`,
  ...pids.flatMap((pid) => killLines({ pid })),
];

test('a full report has the victim, its size, its cgroup, and the one that was full', () => {
  expect(killsIn(killLines({ cgroup: '/pod/c', full: '/pod' }))).toMatchObject([
    { pid: 4242, process: 'java', rss: MIB, cgroup: '/pod/c', fullCgroup: '/pod', limit: 256 * MIB, nodeWide: false },
  ]);
  const [nodeWide] = killsIn(killLines({ cgroup: '/pod/c', full: 'node' }));
  expect([nodeWide.nodeWide, nodeWide.cgroup, nodeWide.fullCgroup]).toEqual([true, '/pod/c', undefined]);
});

test('a group kill is one kill, even if the next follows at once, and has no report', () => {
  const lines = [
    ...killLines({ cgroup: '/a', pid: 1 }),
    ...group('/a', 2, 1),
    ...killLines({ pid: 7 }),
    ...group('/b', 7, 8),
    500,
    ...killLines({ pid: 9 }),
  ];
  expect(killsIn(lines).map(({ pid, cgroup, group }) => [pid, cgroup, group])).toEqual([
    [1, '/a', true],
    [7, '/b', true],
    [9, undefined, undefined],
  ]);
});

test("a report that ends in no kill is not given to the next one's victim", () => {
  const [kill] = killsIn([...killLines({ cgroup: '/a', pid: 1 }).slice(0, 2), ...killLines({ pid: 2 })]);
  expect([kill.pid, kill.cgroup]).toEqual([2, undefined]);
});

test('a group whose chosen victim had died by itself is one kill, and no part of the kill before it', () => {
  const spared = 'Memory cgroup out of memory: OOM victim 5 (java) is already exiting. Skip killing the task';
  const report = killLines({ cgroup: '/b', full: '/', pid: 5 }).slice(0, 2);
  const after = (...lines) =>
    killsIn([...killLines({ pid: 1 }), 60_000, ...lines, ...group('/b', 6, 7)]).map(
      ({ pid, cgroup, fullCgroup, group }) => [pid, cgroup, fullCgroup, group],
    );
  const earlier = [1, undefined, undefined, undefined];
  expect(after(...report, spared)).toEqual([earlier, [6, '/b', '/', true]]);
  expect(after(...report)).toEqual([earlier, [6, '/b', '/', true]]);
  expect(after(spared)).toEqual([earlier, [6, '/b', undefined, true]]);
});

describe('before Linux 5.1', () => {
  const SIZES = 'total-vm:9000kB, anon-rss:1000kB, file-rss:24kB, shmem-rss:0kB';
  const chosen = (pid, whose = 'Memory cgroup out') =>
    `${whose} of memory: Kill process ${pid} (sh) score 990 or sacrifice child`;
  const killed = (pid) => `Killed process ${pid} (java) ${SIZES}`;
  const old = [
    'Task in /pod/c killed as a result of limit of /pod',
    'memory: usage 262144kB, limit 262144kB, failcnt 42',
    'memory+swap: usage 262144kB, limit 9007199254740988kB, failcnt 0',
  ];

  test.each([
    ['4.19', [...old, chosen(8), killed(8)]],
    ['4.19, with a child in place of the chosen process', [...old, chosen(7), killed(8)]],
    ["Red Hat's 3.10", [...old, chosen(8), `Killed process 8 (java), UID 0, ${SIZES}`]],
    ['5.0', [...killLines({ cgroup: '/pod/c', full: '/pod', pid: 7 }).slice(0, 2), chosen(7), killed(8)]],
  ])('a kill at a limit has all its facts: %s', (_, lines) => {
    expect(killsIn(lines)).toMatchObject([
      { pid: 8, process: 'java', rss: MIB, cgroup: '/pod/c', fullCgroup: '/pod', limit: 256 * MIB, nodeWide: false },
    ]);
  });

  test("a kill with no report says whose memory it was, and does not take an earlier choice's report", () => {
    const kills = killsIn([...old, chosen(7), chosen(8, 'Out'), killed(8), chosen(9), killed(9)]);
    expect(kills.map(({ pid, cgroup, nodeWide }) => [pid, cgroup, nodeWide])).toEqual([
      [8, undefined, true],
      [9, undefined, false],
    ]);
  });

  test('a group kill is one kill', () => {
    const kills = killsIn([...old, chosen(8), killed(8), ...group('/pod/c'), killed(7), killed(8)]);
    expect(kills).toMatchObject([{ pid: 8, cgroup: '/pod/c', group: true }]);
  });
});

test('a user id of 2^31 or more, which the report prints with a sign, changes nothing', () => {
  const lines = killLines({ cgroup: '/a' }).map((line) =>
    line.replace('uid=0', 'uid=-2').replace('UID:0', 'UID:4294967294'),
  );
  expect(killsIn(lines)).toMatchObject([{ pid: 4242, cgroup: '/a' }]);
});

test.each([
  [',task_memcg=/b', ',task_memcg=/b'],
  [',pid=1,uid=0', ',pid=1,uid=0'],
  ['a) total-vm:1kB', 'a) total-vm:1kB'],
  ['\\x1b[2J\\xc3\\xa9\\x0a', '\x1b[2Jé\n'],
])('a process that calls itself %j changes nothing else', (name, process) => {
  expect(killsIn(killLines({ cgroup: '/a', name }))).toMatchObject([{ process, pid: 4242, cgroup: '/a', rss: MIB }]);
});

test('what user space writes to the log is no kill', () => {
  expect([12, 8].map((priority) => killsIn(killLines({ cgroup: '/a' }), priority))).toEqual([[], []]);
});
