// Preloaded into the collector to switch off one safeguard, which shows that the chaos run can fail.
const fs = require('node:fs');
const path = require('node:path');

if (process.env.SABOTAGE === 'id-check') {
  require('../../../dist/exporters/clickhouse/id-check').checkIds = async () => new Set();
} else if (process.env.SABOTAGE === 'answer-check') {
  require('../../../dist/exporters/otlp/answer').acknowledgementIn = () => ({});
} else if (process.env.SABOTAGE === 'verdicts') {
  // As if verdicts waited only in memory.
  const journal = path.join(process.argv[process.argv.indexOf('--data-dir') + 1], 'state', 'containerd', 'containers');
  if (fs.existsSync(journal))
    fs.writeFileSync(journal, fs.readFileSync(journal, 'utf8').replaceAll('"open":true', '"open":false'));
} else if (process.env.SABOTAGE === 'queue') {
  // As if the queue were in memory: nothing in it outlives the process.
  fs.rmSync(path.join(process.argv[process.argv.indexOf('--data-dir') + 1], 'queues'), {
    recursive: true,
    force: true,
  });
}
