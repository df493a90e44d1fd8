// Only the back end's own word counts records as delivered, or sets them aside.
const { once } = require('node:events');
const http2 = require('node:http2');
const { status } = require('@grpc/grpc-js');
const { failureOf } = require('../../dist/exporters/common/answer');
const { acknowledgementIn } = require('../../dist/exporters/otlp/answer');
const { backendFor } = require('../support/backends');
const { later } = require('../support/cleanup');
const { events, wire } = require('../support/containerd/envelopes');
const { range } = require('../support/numbers');
const { partialSuccess } = require('../support/otlp/backends');
const { freePort } = require('../support/ports');
const { batchOf, numbersOf, rig } = require('../support/product/rig');
const { until } = require('../support/waiting');

const [HTML, JSON_TYPE, PROTOBUF] = ['text/html', 'application/json', 'application/x-protobuf'];
const PAGE = '<!DOCTYPE html><title>Sign in</title><form>';
const STATUS = wire({ 1: 3, 2: 'entry too long' });
const reply = (code, type, body) => ({
  status: code,
  headers: type ? { 'content-type': type } : {},
  body: Buffer.from(body),
});

test.each([
  [undefined, '', true],
  [HTML, '', true],
  [PROTOBUF, partialSuccess(0, ''), true],
  [undefined, partialSuccess(1, 'x'.repeat(56)), true],
  [JSON_TYPE, '{}', true],
  [JSON_TYPE, '{"partialSuccess":{"errorMessage":"a field failed"}}', true],
  [JSON_TYPE, '{"text":"Success","code":0}', true],
  [JSON_TYPE, '{"ingested":3,"failed":0,"errors":[],"error":null}', true],
  [JSON_TYPE, '{"requestId":"f0e7","message":"Logs ingested"}', true],
  [JSON_TYPE, '"OK"', true],
  ['text/plain', 'OK\n', true],
  [HTML, 'OK', true],
  ['text/plain', 'queued 3 <= 100 records', true],
  [JSON_TYPE, '{"status":"queued"}', true],
  [JSON_TYPE, '{"status":"ok","region":"eu-west-1"}', true],
  [JSON_TYPE, '{"message":"<b>no error</b>","error":false}', true],
  [JSON_TYPE, '[1]', true],
  [HTML, PAGE, false],
  [undefined, `\n${PAGE.padEnd(60)}`, false],
  [PROTOBUF, PAGE, false],
  [JSON_TYPE, PAGE, false],
  [HTML, 'Moved. <a href="/login">Sign in</a>', false],
  [JSON_TYPE, '{"error":"invalid_token"}', false],
  [JSON_TYPE, '{"error":{"code":401}}', false],
])('a 200 of type %s with %s counts as delivered: %s', (type, body, counts) => {
  expect(acknowledgementIn(reply(200, type, body)) !== undefined).toBe(counts);
});

test.each([
  [400, PROTOBUF, STATUS, 'rejected'],
  [400, 'application/octet-stream', STATUS, 'rejected'],
  [422, JSON_TYPE, '{"code":3,"message":"entry too long"}', 'rejected'],
  [400, 'text/plain', 'entry too long', 'rejected'],
  [400, HTML, PAGE, 'blocked'],
  [400, undefined, PAGE, 'blocked'],
  [400, undefined, '', 'rejected'],
  [400, 'text/plain', '400 Bad Request\n', 'rejected'],
  [400, JSON_TYPE, '{"message":"Bad request"}', 'rejected'],
  ...[302, 401, 402, 403, 410, 431].map((code) => [code, 'text/plain', 'no', 'blocked']),
  ...[408, 425, 499, 500, 501, 507, 520, 530].map((code) => [code, HTML, PAGE, 'retry']),
  [429, HTML, PAGE, 'throttled'],
  [500, PROTOBUF, STATUS, 'retry'],
])('a %i of type %s with %s is %s', (code, type, body, outcome) => {
  expect(failureOf(reply(code, type, body), new Error()).outcome).toBe(outcome);
});

async function setUp(type, size) {
  const backend = await backendFor(type);
  const parts = await rig({ [type]: backend.config }, size && batchOf(size));
  const queue = async () => (await parts.here.json('queue'))[0];
  return { backend, queue, ...parts, collector: await parts.here.start() };
}

test('a sign-in page keeps the records, and is told once, though it is never the same twice', async () => {
  const { backend, send, collector, queue } = await setUp('otlp_http');
  backend.fault = () => reply(200, HTML, `${PAGE} ${Math.random().toString(36)}`);
  send(3);
  await until(() => backend.requests.length > 8);
  expect(await queue()).toMatchObject({ depth: 3, set_aside: 0 });
  backend.fault = undefined;
  expect(await backend.numbers(3)).toEqual(range(3));
  expect(collector.stderr.match(/ (warn|error) .*/g)).toEqual([
    expect.stringMatching(/HTTP 200 came from something other/),
  ]);
});

test('a back end that refuses all of a long backlog gets the records behind it, once each', async () => {
  const { backend, daemon, send, here, queue } = await setUp('otlp_http');
  const isOld = ({ attributes }) => attributes['containerd.event.payload'].includes('old');
  backend.fault = ({ records }) => (records.some(isOld) ? reply(400, 'text/plain', 'entry too old') : undefined);
  // More than two of the largest requests.
  daemon.publish(range(1100).map((number) => events.image(`old ${number} ${'x'.repeat(4000)}`)));
  await until(() => here.depth() === 1100 && backend.requests.length > 10);
  expect(await queue()).toMatchObject({ set_aside: 0 });
  send(40);
  await until(() => backend.gaps().reduce((sum, { dropped }) => sum + dropped, 0) >= 1100 && here.depth() === 0);
  backend.fault = undefined;
  await here.json('queue', 'retry');
  await backend.wait(1140);
  expect([backend.events().length, numbersOf(backend.events().filter((each) => !isOld(each)))]).toEqual([
    1140,
    range(40),
  ]);
});

test.each([
  ['otlp_http', { status: 429 }],
  ['otlp_grpc', { code: status.RESOURCE_EXHAUSTED, details: 'rate limit' }],
])('%s splits a request that is over the burst size, and remembers the size', async (type, fault) => {
  const { backend, send, collector } = await setUp(type, 400);
  backend.fault = ({ records }) => (records.length > 30 ? fault : undefined);
  send(1200);
  await backend.wait(1200);
  await collector.stop();
  expect([numbersOf(backend.records), backend.gaps()]).toEqual([range(1200), []]);
  expect(backend.requests.filter(({ records }) => records.length > 30).length).toBeLessThan(20);
});

test('a 200 that breaks off does not count', async () => {
  const { backend, send } = await setUp('otlp_http');
  backend.fault = ({ socket }) => {
    backend.fault = undefined;
    socket.end('HTTP/1.1 200 OK\r\nContent-Type: text/html\r\nContent-Length: 99\r\n\r\n');
    return 'hang';
  };
  send(1);
  expect(await backend.numbers(1)).toEqual([0]);
});

test.each([
  ['otlp_http', 'a 500', reply(500, HTML, PAGE)],
  ['otlp_http', 'an HTML 400', reply(400, HTML, PAGE)],
  ['otlp_http', 'a bare 400', reply(400, 'text/plain', 'Bad Request')],
  ['otlp_http', 'a 400 for a quota', reply(400, 'text/plain', 'quota exceeded')],
  ['otlp_http', 'a Status for a quota', reply(400, PROTOBUF, wire({ 1: 3, 2: 'quota exceeded' }))],
  ['otlp_grpc', 'INVALID_ARGUMENT for everything', { code: status.INVALID_ARGUMENT }],
  ['otlp_http', 'a 413 for everything', reply(413, HTML, PAGE)],
  ['otlp_http', 'an empty page that leads elsewhere', { headers: { refresh: '0; url=/login' } }],
  ['otlp_grpc', 'INTERNAL', { code: status.INTERNAL }],
  ['otlp_grpc', 'RESOURCE_EXHAUSTED', { code: status.RESOURCE_EXHAUSTED, details: 'quota' }],
])('%s delivers everything once %s has passed', async (type, _, fault) => {
  const { backend, send, collector, queue } = await setUp(type);
  backend.fault = () => fault;
  send(5);
  await until(() => backend.requests.length > 20);
  send(5);
  backend.fault = undefined;
  await backend.wait(10);
  await collector.stop();
  expect([numbersOf(backend.records), backend.gaps(), await queue()]).toMatchObject([range(10), [], { set_aside: 0 }]);
});

test.each([200, 400, 408, 500, 530])(
  'otlp_grpc keeps the records when a gateway answers in HTTP, with %i',
  async (code) => {
    let requests = 0;
    const gateway = http2.createServer((request, response) =>
      request.resume().on('end', () => ++requests && response.writeHead(code, { 'content-type': HTML }).end(PAGE)),
    );
    const port = await freePort();
    await once(gateway.listen(port, '127.0.0.1'), 'listening');
    later(() => gateway.close());
    const { here, send } = await rig({ otlp_grpc: { endpoint: `127.0.0.1:${port}`, tls: { insecure: true } } });
    await here.start();
    send(2);
    await until(() => requests > 8);
    expect(await here.json('queue')).toMatchObject([{ depth: 2, set_aside: 0 }]);
  },
);

const isLarge = ({ attributes }) => attributes['containerd.event.payload'].length > 80_000;

describe('one record that can never pass is set aside alone', () => {
  const large = () => events.image('x'.repeat(80_000));

  test.each([
    ['otlp_http', 'a Status', reply(400, PROTOBUF, STATUS)],
    ['otlp_http', 'a bare 400', reply(400, undefined, '')],
    ['otlp_http', 'words', reply(400, 'text/plain', 'entry too long')],
    ['otlp_grpc', 'INVALID_ARGUMENT', { code: status.INVALID_ARGUMENT }],
  ])('at once, when %s is refused with %s', async (type, _, fault) => {
    const { backend, daemon, here, send, collector, queue } = await setUp(type, 31);
    backend.fault = ({ records }) => (records.some(isLarge) ? fault : undefined);
    send(20);
    daemon.publish(large());
    send(10);
    await collector.logged(/set aside 1 record/);
    await collector.stop();
    expect([numbersOf(backend.records), await queue()]).toMatchObject([range(30), { depth: 0, set_aside: 1 }]);
    expect(backend.gaps()).toMatchObject([{ reason: 'set_aside', dropped: 1 }]);
    backend.fault = undefined;
    await here.json('queue', 'retry');
    await (await here.start()).stop();
    expect(backend.records.filter(isLarge)).toHaveLength(1);
  });

  test.each([
    ['otlp_http', 'a 500', reply(500, HTML, PAGE)],
    ['otlp_http', "a firewall's 403", reply(403, HTML, PAGE)],
    ['otlp_http', 'a reset', 'reset'],
    ['otlp_grpc', 'UNKNOWN', { code: status.UNKNOWN }],
  ])('once others have got through, when %s gets %s', async (type, _, fault) => {
    const { backend, daemon, send, collector, queue } = await setUp(type);
    backend.fault = ({ records }) => (records.some(isLarge) ? fault : undefined);
    daemon.publish(large());
    await until(() => backend.requests.length > 10);
    expect(await queue()).toMatchObject({ depth: 1, set_aside: 0 });
    let sent = 0;
    while (collector.count(/set aside 1 record/) === 0) {
      send(1);
      await backend.wait(++sent);
    }
    await collector.stop();
    expect([numbersOf(backend.records), await queue()]).toMatchObject([range(sent), { depth: 0, set_aside: 1 }]);
  });
});

describe('when one record in five trips a firewall', () => {
  const isFifth = (record) => numbersOf([record])[0] % 5 === 0;
  const firewall = ({ records }) => (records.some(isFifth) ? reply(403, HTML, PAGE) : undefined);

  test('the others are delivered, and a small queue does not fill up with what has been', async () => {
    const backend = await backendFor('otlp_http');
    backend.fault = firewall;
    const { here, send } = await rig({
      otlp_http: { ...backend.config, sending_queue: { sizer: 'items', queue_size: 80 } },
    });
    await here.start();
    for (const round of range(12, 1)) {
      send(10);
      await backend.wait(8 * round);
    }
    expect(numbersOf(backend.records)).toEqual(range(120).filter((number) => number % 5 > 0));
    expect(new Set(backend.gapReasons())).toEqual(new Set(['set_aside']));
  });

  test('a queue that is full behind one that waits does not stay full', async () => {
    const backend = await backendFor('otlp_http');
    backend.fault = firewall;
    const { here, send } = await rig({
      otlp_http: { ...backend.config, sending_queue: { sizer: 'items', queue_size: 3 } },
    });
    const collector = await here.start();
    send(3);
    await backend.wait(2);
    send(1);
    await collector.logged(/set aside 1 record.*the queue is full/);
    await until(() => backend.gapReasons().join() === 'queue_full,set_aside');
    send(1);
    await backend.wait(3);
    expect(numbersOf(backend.records)).toEqual([1, 2, 4]);
  });

  test('a reload does not send again what has got past one that waits', async () => {
    const { backend, send, collector } = await setUp('otlp_http');
    backend.fault = firewall;
    send(3);
    await backend.wait(2);
    collector.signal('SIGHUP');
    await collector.logged(/reloaded/);
    send(1);
    await until(() => numbersOf(backend.records).includes(3));
    expect(numbersOf(backend.records)).toEqual([1, 2, 3]);
  });
});
