// Writes the table of causes into the dashboard and the alert rules. Run it, after a build, when a cause changes.
const fs = require('node:fs');
const path = require('node:path');
const { CAUSES, causesOf, rowOf } = require('../dist/failures/causes');
const { isOfKind } = require('../dist/reports/spells');

function inDashboard(text) {
  const dashboard = JSON.parse(
    text.replace(/NOT cause IN \([^)]*\)/g, `NOT ${isOfKind('cause', 'kill', 'pod', 'lasting')}`),
  );
  dashboard.panels.find(({ title }) => title === 'Failures').fieldConfig.overrides = CAUSES.map((cause) => ({
    matcher: { id: 'byRegexp', options: `/.*\\b${cause}\\b.*/` },
    properties: [
      { id: 'displayName', value: rowOf(cause).label },
      { id: 'color', value: { mode: 'fixed', fixedColor: rowOf(cause).colours[1] } },
    ],
  }));
  return `${JSON.stringify(dashboard, null, 2)}\n`;
}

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
