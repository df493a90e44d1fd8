// The Grafana dashboard, made from the questions that have a panel. Their parameters become the data source's macros.
const { CAUSES, rowOf } = require('../dist/failures/causes');
const { CONDITIONS } = require('../dist/reports/filter');
const { QUESTIONS } = require('../dist/reports/questions/list');
const { relationsOf } = require('../dist/reports/relations');
const { barOf, PAGE, SINCE, UNTIL } = require('../dist/reports/sql');

const ROWS = 500;
const DATASOURCE = { type: 'grafana-clickhouse-datasource', uid: `\${datasource}` };
/** Each variable is named after a parameter, and has the values of a column. */
const VARIABLES = { cluster: 'k8s_cluster', node: 'node_id', namespace: 'k8s_namespace', image: 'image_name' };

function sqlOf({ sql, takes }) {
  const names = Object.keys(VARIABLES).filter((name) => takes.includes(name));
  const relations = relationsOf({ database: 'default', table: 'containerd_events', columns: [] });
  const macros = [
    ...names.map((name) => [
      CONDITIONS[name],
      `$__conditionalAll(${VARIABLES[name]} IN (\${${name}:sqlstring}), $${name})`,
    ]),
    ...['time', 'event_timestamp'].map((column) => [barOf(column), `$__timeInterval(${column})`]),
    [SINCE, "toDateTime64($__fromTime_ms, 3, 'UTC')"],
    [UNTIL, "toDateTime64($__toTime_ms, 3, 'UTC')"],
    [PAGE, `LIMIT ${ROWS}`],
    ['`default`.', ''],
  ];
  // Its range may lie in the past.
  const text = sql(relations, { ...Object.fromEntries(names.map((name) => [name, ''])), until: new Date(0) });
  return macros.reduce((written, [ours, macro]) => written.replaceAll(ours, () => macro), text);
}

const byCause = (cause) => ({
  matcher: { id: 'byRegexp', options: `/.*\\b${cause}\\b.*/` },
  properties: [
    { id: 'displayName', value: rowOf(cause).label },
    { id: 'color', value: { mode: 'fixed', fixedColor: rowOf(cause).colours[1] } },
  ],
});

function panelOf(question, index) {
  const { type, description } = question.panel;
  const isChart = type === 'timeseries';
  const bars = { custom: { drawStyle: 'bars', fillOpacity: 70 }, decimals: 0, min: 0 };
  return {
    ...{ id: index + 1, title: question.title, description, type, datasource: DATASOURCE },
    gridPos: { x: 12 * (index % 2), y: 8 * Math.floor(index / 2), w: 12, h: 8 },
    fieldConfig: {
      defaults: isChart ? bars : {},
      overrides: question === QUESTIONS.failuresOverTime ? CAUSES.map(byCause) : [],
    },
    transformations: isChart ? [] : [{ id: 'organize', options: { excludeByName: { over_time: true } } }],
    targets: [
      {
        refId: 'A',
        datasource: DATASOURCE,
        editorType: 'sql',
        queryType: type,
        format: isChart ? 0 : 1,
        rawSql: sqlOf(question),
      },
    ],
  };
}

function variableOf([name, column]) {
  const from = ['cluster', 'node'].includes(name)
    ? 'containerd_events_nodes WHERE event_timestamp >= $__fromTime_ms AND first_at <= $__toTime_ms'
    : 'containerd_events WHERE $__timeFilter_ms(event_timestamp)';
  return {
    ...{ name, type: 'query', datasource: DATASOURCE },
    query: `SELECT DISTINCT ${column} FROM ${from} AND ${column} != '' ORDER BY ${column} LIMIT 10000`,
    ...{ refresh: 2, multi: true, includeAll: true, allValue: "''", current: { text: 'All', value: '$__all' } },
  };
}

const dashboard = () => ({
  title: 'containerd events',
  uid: 'containerd-events',
  tags: ['containerd'],
  schemaVersion: 39,
  time: { from: 'now-6h', to: 'now' },
  templating: {
    list: [
      { name: 'datasource', label: 'data source', type: 'datasource', query: DATASOURCE.type },
      ...Object.entries(VARIABLES).map(variableOf),
    ],
  },
  panels: Object.values(QUESTIONS)
    .filter(({ panel }) => panel)
    .map(panelOf),
});

module.exports = { dashboard };
