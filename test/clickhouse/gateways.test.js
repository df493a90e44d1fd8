const { privateCa } = require('../support/certificates');
const { clickhouse, exception } = require('../support/clickhouse/proxy');
const { ownServer, PASSWORD } = require('../support/clickhouse/server');
const { asChproxy } = require('../support/clickhouse/chproxy');
const { events } = require('../support/containerd/envelopes');
const { range } = require('../support/numbers');
const { node, pipeline } = require('../support/product/cli');
const { numbersOf, rig } = require('../support/product/rig');
const { until } = require('../support/waiting');

describe('behind chproxy', () => {
  test("an insert's settings hold, and we say that query ids do not", async () => {
    const db = await clickhouse();
    await db.create('containerd_events');
    // The server itself shows what it was given.
    await db.sql(`ALTER TABLE containerd_events ADD COLUMN seen String DEFAULT
      concat(toString(getSetting('async_insert')), toString(getSetting('max_insert_delayed_streams_for_parallel_write')))`);
    db.fault = asChproxy;
    const settings = { max_insert_delayed_streams_for_parallel_write: 7, quota_key: 'in the URL alone' };
    const { here, send } = await rig({ clickhouse: { ...db.config, settings, async_insert: false } });
    const collector = await here.start();
    send(2);
    expect(await db.rows(2)).toMatchObject([{ seen: 'false7' }, { seen: 'false7' }]);
    expect(db.inserts()[0].query).toMatch(/SETTINGS .*wait_for_async_insert = 1/);
    await collector.stop();
    expect(collector.stderr.match(/ (warn|error) .*/g)).toEqual([expect.stringMatching(/replaces our query ids/)]);
  });

  test('query reads, and cannot write', async () => {
    const db = await clickhouse();
    const { here, send } = await rig({ clickhouse: db.config });
    db.fault = asChproxy;
    await here.start();
    send(2);
    await db.rows(2);
    for (const sql of [
      'TRUNCATE TABLE containerd_events',
      'TRUNCATE TABLE containerd_events SETTINGS readonly = 0',
      'WITH 1 AS x INSERT INTO containerd_events SELECT * FROM containerd_events',
    ])
      expect(await here.cli('query', sql)).toMatchObject({ status: 1, stderr: expect.stringMatching(/readonly/i) });
    expect(await here.json('query', "SELECT count() AS n, 'é+&' AS text FROM containerd_events")).toEqual([
      { n: 2, text: 'é+&' },
    ]);
    expect(await here.json('report', 'oom')).toEqual([]);

    db.fault = (request) => {
      if (request.method === 'POST') return asChproxy(request);
      request.socket.write('HTTP/1.1 200 OK\r\nContent-Length: 99\r\n\r\n{', () =>
        setTimeout(() => request.socket.resetAndDestroy(), 50),
      );
      return 'hang';
    };
    expect(await here.cli('query', 'SELECT 1')).toMatchObject({
      status: 1,
      stderr: expect.stringMatching(/^error: .*\n$/),
    });

    db.fault = (request) => asChproxy(Object.assign(request, { method: 'POST' }));
    expect(await here.cli('query', 'TRUNCATE TABLE containerd_events')).toMatchObject({
      status: 1,
      stderr: expect.stringMatching(/was not run, since a proxy .* keeps us from making it read-only/),
    });
    expect(await db.rows(0)).toHaveLength(2);
  });
});

test("a row that trips a gateway's firewall is set aside alone, once others have got through", async () => {
  const db = await clickhouse();
  await db.create('containerd_events');
  db.fault = ({ body }) => (body.includes('../../etc') ? { status: 403, body: '<h1>Blocked</h1>' } : undefined);
  const { daemon, here, send } = await rig({ clickhouse: { ...db.config, compress: 'none' } });
  const collector = await here.start();
  daemon.publish(events.image('../../etc'));
  send(30);
  await collector.logged(/set aside 1 record/);
  await collector.stop();
  expect([numbersOf(await db.rows(30)), await here.json('queue')]).toMatchObject([
    range(30),
    [{ depth: 0, set_aside: 1 }],
  ]);
});

test('from a server that writes errors in the output format, we show the error and not the columns', async () => {
  const users = { older: { settings: { http_write_exception_in_output_format: 1, max_block_size: 999 } } };
  const db = await clickhouse({ server: await ownServer({ users }), database: 'default' });
  const here = node(pipeline({}, { clickhouse: { ...db.config, username: 'older', password: PASSWORD } }));
  const columns = range(40).map((number) => `number AS column_${number}`);
  const failing = `SELECT ${columns}, throwIf(number = 50000, 'the "cause"') FROM numbers(60000)`;
  for (const fault of [undefined, asChproxy])
    for (const format of ['', 'FORMAT JSONEachRow', 'FORMAT XML']) {
      db.fault = fault;
      expect(await here.cli('query', `${failing.replace(format && `${columns}, `, '')} ${format}`)).toEqual({
        status: 1,
        stdout: '',
        stderr: expect.stringMatching(/^error: http:\S+: Code: 395. DB::Exception: the "cause"/),
      });
    }
  const logged = await here.cli('query', "SELECT 'Code: 1. x' AS exception FORMAT JSONEachRow");
  expect(logged).toMatchObject({ status: 0, stdout: '{"exception":"Code: 1. x"}\n' });
});

// The test server has no HTTPS, so its proxy ends the TLS, and applies the rules of ClickHouse's authenticateUserByHTTP.
describe('with a client certificate', () => {
  function byCertificate({ headers, socket }) {
    const isOn = headers['x-clickhouse-ssl-certificate-auth'] === 'on';
    const isAlone = !headers.authorization && !headers['x-clickhouse-key'];
    if (!isOn || !isAlone || socket.getPeerCertificate().subject.CN !== 'node-1') return exception(516, 403);
    delete headers['x-clickhouse-ssl-certificate-auth'];
    return undefined;
  }
  let [ca, server] = [];
  beforeAll(async () => {
    ca = privateCa();
    server = await ownServer({ users: { open: { password: '' }, writer: {} } });
  });

  test.each([
    ['a user identified by it', 'open', '', byCertificate, 0],
    ['the default user, identified by it', 'default', '', byCertificate, 1],
    ['a user with no password', 'open', '', undefined, 1],
    ['a user with a password', 'writer', PASSWORD, undefined, 0],
  ])('%s logs in, and keeps to the way that worked', async (_, username, password, fault, refused) => {
    const db = await clickhouse({ server, tls: ca.server });
    db.fault = fault;
    const { here, send } = await rig({ clickhouse: { ...db.config, username, password, tls: ca.client } });
    const collector = await here.start();
    send(1);
    await db.rows(1);
    await until(() => db.requests.every(({ code }, index) => index === 0 || code === 0));
    expect([db.requests.filter(({ code }) => code !== 0).length, collector.count(/ (warn|error) /)]).toEqual([
      refused,
      0,
    ]);
    expect(await here.json('report', 'oom')).toEqual([]);
  });
});
