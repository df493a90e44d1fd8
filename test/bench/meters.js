// What the kernel says of a process, all threads included.
const { execFileSync } = require('node:child_process');
const fs = require('node:fs');

const TICKS_PER_SECOND = 100;
const V8_OPTIONS = execFileSync(process.execPath, ['--v8-options'], { encoding: 'utf8' });
/** V8 gives back what a start took after a delay: 8 s in Node 20, and 30 s in Node 26. A process is idle only well after that. */
const SETTLE_MS = Number(/--gc-memory-reducer-start-delay-ms=(\d+)/.exec(V8_OPTIONS)[1]) + 12_000;

function cpuSeconds(pid) {
  const fields = fs.readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ')[1].split(' ');
  return (Number(fields[11]) + Number(fields[12])) / TICKS_PER_SECOND;
}

const mebibytes = (pid, field) =>
  Number(new RegExp(`${field}:\\s+(\\d+)`).exec(fs.readFileSync(`/proc/${pid}/status`, 'utf8'))[1]) / 1024;
const rss = (pid) => mebibytes(pid, 'VmRSS');
const peakRss = (pid) => mebibytes(pid, 'VmHWM');
const written = (pid) => Number(/^write_bytes: (\d+)/m.exec(fs.readFileSync(`/proc/${pid}/io`, 'utf8'))[1]) / 2 ** 20;

const percentile = (values, rank) =>
  values.toSorted((a, b) => a - b)[Math.min(values.length - 1, Math.floor(values.length * rank))];
const median = (values) => percentile(values, 0.5);
const round = (value, digits = 1) => Number(value.toFixed(digits));

module.exports = { SETTLE_MS, cpuSeconds, rss, peakRss, written, percentile, median, round };
