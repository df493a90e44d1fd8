const dashboard = require('../../examples/grafana/dashboard.json');

/** Expands the data source's macros as it does. A variable that is not in `chosen` stands at All. */
function askAsGrafana(server, sql, chosen = {}) {
  const [from, to] = [Date.now() - 6 * 3_600_000, Date.now()].map((ms) => `fromUnixTimestamp64Milli(${ms})`);
  return server.sql(
    sql
      .replace(/\$__conditionalAll\((.*?), \$(\w+)\)/g, (_, condition, name) =>
        chosen[name] ? condition.replace(`\${${name}:sqlstring}`, `'${chosen[name]}'`) : '1=1',
      )
      .replace(/\$__timeFilter_ms\((\w+)\)/g, `$1 >= ${from} AND $1 <= ${to}`)
      .replace(/\$__timeInterval\((\w+)\)/g, 'toStartOfInterval(toDateTime($1), INTERVAL 60 second)')
      .replaceAll('$__fromTime_ms', from)
      .replaceAll('$__toTime_ms', to),
  );
}

const askPanel = (server, title, chosen) =>
  askAsGrafana(server, dashboard.panels.find((panel) => panel.title === title).targets[0].rawSql, chosen);

module.exports = { askAsGrafana, askPanel };
