const { killFinder, parseRecord } = require('../../../../dist/receivers/containerd/failures/kernel-records');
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
