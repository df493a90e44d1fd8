// What the kernel says of a process, all threads included.
const fs = require('node:fs');

const TICKS_PER_SECOND = 100;
/** V8 gives back what a start took after about 8 s, and a reading near then could fall on either side. */
const SETTLE_MS = 20_000;

function cpuSeconds(pid) {
  const fields = fs.readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ')[1].split(' ');
  return (Number(fields[11]) + Number(fields[12])) / TICKS_PER_SECOND;
}

const mebibytes = (pid, field) =>
  Number(new RegExp(`${field}:\\s+(\\d+)`).exec(fs.readFileSync(`/proc/${pid}/status`, 'utf8'))[1]) / 1024;
const rss = (pid) => mebibytes(pid, 'VmRSS');
const peakRss = (pid) => mebibytes(pid, 'VmHWM');

const percentile = (values, rank) =>
  values.toSorted((a, b) => a - b)[Math.min(values.length - 1, Math.floor(values.length * rank))];
const median = (values) => percentile(values, 0.5);
const round = (value, digits = 1) => Number(value.toFixed(digits));

module.exports = { SETTLE_MS, cpuSeconds, rss, peakRss, percentile, median, round };
