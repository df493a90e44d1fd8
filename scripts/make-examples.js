// Writes what the examples take from the source. Run it, after a build, when a cause, a question or a config's key changes.
const fs = require('node:fs');
const path = require('node:path');
const { causesOf } = require('../dist/failures/causes');
const { chartConfigSchema } = require('./chart-schema');
const { dashboard } = require('./dashboard');

const fileOf = (name) => path.join(__dirname, '..', 'examples', name);
const read = (name) => fs.readFileSync(fileOf(name), 'utf8');

/** Each file, with the text that it should have. */
function examples() {
  const alerts = read('prometheus/alerts.yaml').replace(/cause!~"[^"]*"/g, `cause!~"${causesOf('lasting').join('|')}"`);
  const schema = 'helm/containerd-collector/values.schema.json';
  return Object.entries({
    'grafana/dashboard.json': `${JSON.stringify(dashboard(), null, 2)}\n`,
    'prometheus/alerts.yaml': alerts,
    // A chart can read only its own files.
    'helm/containerd-collector/alerts.yaml': alerts,
    [schema]: read(schema).replace(
      /(?<="definitions".*\n {4}"config": )[^\n]*/s,
      () => `${JSON.stringify(chartConfigSchema())},`,
    ),
  }).map(([name, text]) => [fileOf(name), text]);
}

if (require.main === module) for (const [file, text] of examples()) fs.writeFileSync(file, text);

module.exports = { examples };
