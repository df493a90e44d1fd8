// What records say of failures and kills, in a form that can be compared with what is known to have happened.
const fs = require('node:fs');
const path = require('node:path');
const { gzipSync } = require('node:zlib');
const { inTimeOrder, payloadOf, typeOf } = require('../otlp/backends');

const fixtureOf = (name) => path.join(__dirname, '..', '..', 'fixtures', `${name}.json.gz`);

/** `UPDATE_FIXTURES=1 npm run test:nodes` saves each run, with its truth, for `npm test` to replay. */
function saveRecording(name, recording, truth) {
  if (process.env.UPDATE_FIXTURES)
    fs.writeFileSync(fixtureOf(name), gzipSync(JSON.stringify({ ...recording, truth }), { level: 9 }));
}

function tally(keys) {
  const counts = {};
  for (const key of keys) counts[key] = (counts[key] ?? 0) + 1;
  return counts;
}

const ofType = (type, records) => inTimeOrder(records.filter((record) => typeOf(record) === type));
const workloadOf = ({ resource }) => resource['containerd.workload.name'];

/** How many failures there were of each `Kind name container cause`. */
function failuresIn(records) {
  const key = (record) =>
    [
      record.resource['containerd.workload.kind'],
      workloadOf(record),
      record.resource['k8s.container.name'],
      payloadOf(record).cause,
    ]
      .filter(Boolean)
      .join(' ');
  return tally(ofType('ContainerFailure', records).map(key));
}

/** How many TaskOOM records each workload has. */
const killsIn = (records) => tally(ofType('TaskOOM', records).map(workloadOf));

/**
 * The kills in the kernel's log, by workload. `victims` maps a process's name to its workload. A group kill names its
 * victim twice, and so distinct pids are counted.
 */
function kernelKills({ kernelLog }, victims) {
  const killed = new Set(kernelLog.flatMap(([, line]) => /Killed process (\d+ \(\w+)\)/.exec(line)?.[1] ?? []));
  return tally([...killed].flatMap((text) => victims[text.split('(')[1]] ?? []));
}

/** A loop's last run may be cut short when its pod is deleted, so a loop has `{ least, most }` failures. */
function expectFailures(records, truth) {
  const found = failuresIn(records);
  const within = (count, { least, most }) => (count >= least && count <= most ? count : `${least} to ${most}`);
  const expected = Object.entries(truth).map(([key, count]) => [
    key,
    typeof count === 'number' ? count : within(found[key], count),
  ]);
  expect(found).toEqual(Object.fromEntries(expected));
}

module.exports = { fixtureOf, saveRecording, ofType, workloadOf, failuresIn, killsIn, kernelKills, expectFailures };
