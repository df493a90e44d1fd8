// Writes the dashboard, and the causes in the alert rules. Run it, after a build, when a cause or a question changes.
const fs = require('node:fs');
const path = require('node:path');
const { causesOf } = require('../dist/failures/causes');
const { dashboard } = require('./dashboard');

const inDashboard = () => `${JSON.stringify(dashboard(), null, 2)}\n`;
const inAlerts = (text) => text.replace(/cause!~"[^"]*"/g, `cause!~"${causesOf('lasting').join('|')}"`);

/** Each file, with the text that it should have. */
function examples() {
  return Object.entries({ 'grafana/dashboard.json': inDashboard, 'prometheus/alerts.yaml': inAlerts }).map(
    ([name, edit]) => {
      const file = path.join(__dirname, '..', 'examples', name);
      return [file, edit(fs.readFileSync(file, 'utf8'))];
    },
  );
}

if (require.main === module) for (const [file, text] of examples()) fs.writeFileSync(file, text);

module.exports = { examples };
