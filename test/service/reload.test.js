const fs = require('node:fs');
const path = require('node:path');
const { tempDir } = require('../support/cleanup');
const { range } = require('../support/numbers');
const { otlpHttp } = require('../support/otlp/backends');
const { freePort } = require('../support/ports');
const { metricsOn, pipeline, scrape } = require('../support/product/cli');
const { numbersOf, rig } = require('../support/product/rig');
const { sleep, until } = require('../support/waiting');

const tagged = (value) => ({ processors: { attributes: { actions: [{ key: 'tag', value, action: 'insert' }] } } });

test('SIGHUP moves to a new config under load, with one subscription and every record once', async () => {
  const backend = await otlpHttp();
  backend.fault = () => sleep(20);
  const { daemon, send, here } = await rig({ otlp_http: backend.config }, tagged(0));
  const collector = await here.start();
  let sent = 0;
  for (const round of range(5, 1)) {
    here.write(
      pipeline(daemon, { otlp_http: { ...backend.config, encoding: round % 2 ? 'json' : 'proto' } }, tagged(round)),
    );
    collector.signal('SIGHUP');
    await until(() => {
      send(20);
      sent += 20;
      return collector.count(/reloaded/) === round;
    });
  }
  send(1);
  await backend.wait(sent + 1);
  await collector.stop();
  expect([numbersOf(backend.records), backend.records.at(-1).attributes.tag]).toEqual([range(sent + 1), 5]);
  expect([daemon.subscriptions.length, backend.gaps()]).toEqual([1, []]);
});

test('a config that is wrong, or cannot be started, leaves the old one running', async () => {
  const [backend, port] = [await otlpHttp(), await freePort()];
  const { daemon, send, here } = await rig(
    { otlp_http: backend.config },
    { ...tagged('old'), telemetry: metricsOn(port) },
  );
  const collector = await here.start();
  const bad = [
    'receivers: [',
    pipeline(daemon, { otlp_http: { endpoint: 'https://127.0.0.1:1', tls: { ca_file: '/nonexistent' } } }),
    pipeline(
      daemon,
      { debug: {} },
      { extensions: { health_check: { endpoint: backend.url.slice('http://'.length) } } },
    ),
  ];
  for (const [index, config] of bad.entries()) {
    here.write(config);
    collector.signal('SIGHUP');
    await collector.logged(/the reload failed, so the old config stays/, index + 1);
    send(1);
    expect((await backend.wait(index + 1))[index].attributes.tag).toBe('old');
  }
  expect([
    (await scrape(port))['containerd_collector_subscribed{receiver="containerd"}'],
    daemon.subscriptions.length,
  ]).toEqual([1, 1]);
});

test("a change to the receiver's own settings subscribes anew, and says that it was blind", async () => {
  const backend = await otlpHttp();
  const { daemon, here } = await rig({ otlp_http: backend.config });
  const collector = await here.start();
  here.write(pipeline(daemon, { otlp_http: backend.config }, { receiver: { topics: ['/images/create'] } }));
  collector.signal('SIGHUP');
  await until(() => backend.gaps().length === 1);
  expect([daemon.subscriptions, daemon.mostAtOnce]).toEqual([[[], ['topic=="/images/create"']], 1]);
});

test('the same settings in another order keep the subscription', async () => {
  const exporters = { debug: {} };
  const { daemon, send, here } = await rig(exporters, { receiver: { topics: ['/images/*'], namespaces: ['k8s.io'] } });
  const collector = await here.start();
  here.write(pipeline(daemon, exporters, { receiver: { namespaces: ['k8s.io'], topics: ['/images/*'] } }));
  collector.signal('SIGHUP');
  await collector.logged(/reloaded/);
  await until(() => {
    send(1);
    return collector.count(/log record/) > 0;
  });
  expect([daemon.subscriptions.length, collector.count(/may be missing/)]).toEqual([1, 0]);
});

test('a changed receiver that cannot be made leaves the old one reading', async () => {
  const backend = await otlpHttp();
  const { daemon, send, here } = await rig({ otlp_http: backend.config });
  const collector = await here.start();
  const state = path.join(here.dataDir, 'state');
  // Held still, since it would make the folder again between these two steps.
  collector.signal('SIGSTOP');
  fs.renameSync(state, `${state}.moved`);
  fs.writeFileSync(state, '');
  collector.signal('SIGCONT');
  here.write(pipeline(daemon, { otlp_http: backend.config }, { receiver: { node_id: 'node-2' } }));
  collector.signal('SIGHUP');
  await collector.logged(/the reload failed/);
  send(1);
  expect((await backend.wait(1))[0].resource['host.name']).toBe('node-1');
});

test('a reload that waits for one back end does not hold up another', async () => {
  const [slow, quick] = [await otlpHttp(), await otlpHttp()];
  slow.fault = () => 'hang';
  const exporters = { 'otlp_http/slow': { ...slow.config, timeout: '1h' }, 'otlp_http/quick': quick.config };
  const { daemon, send, here } = await rig(exporters, tagged('old'));
  const collector = await here.start({ args: ['--shutdown-timeout', '1h'] });
  send(1);
  await until(() => slow.requests.length === 1);
  here.write(pipeline(daemon, exporters, tagged('new')));
  collector.signal('SIGHUP');
  await until(() => {
    send(1);
    return quick.records.filter(({ attributes }) => attributes.tag === 'new').length > 3;
  });
  expect([slow.requests.length, collector.count(/reloaded/)]).toEqual([1, 0]);
});

test('a queue that a reload reaches by another path still has one writer', async () => {
  const backend = await otlpHttp();
  await backend.down();
  const { daemon, send, here } = await rig({ otlp_http: backend.config });
  const collector = await here.start();
  send(5);
  await until(async () => (await here.json('queue'))[0].depth === 5);
  const directory = path.join(tempDir(), 'link');
  fs.symlinkSync(here.dataDir, directory);
  const exporters = { otlp_http: { ...backend.config, sending_queue: { storage: 'file_storage' } } };
  here.write(pipeline(daemon, exporters, { extensions: { file_storage: { directory } } }));
  await backend.up();
  collector.signal('SIGHUP');
  await collector.logged(/reloaded/);
  send(5);
  await backend.wait(10);
  await collector.stop();
  expect([numbersOf(backend.records), collector.count(/no longer queues there/)]).toEqual([range(10), 0]);
});
