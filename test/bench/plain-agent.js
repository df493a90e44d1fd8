// What one would write in an afternoon: decode, buffer in memory, and insert JSONEachRow every 5 s.
// With no ClickHouse URL it only receives, which is the floor for anything built on grpc-js.
const path = require('node:path');
const grpc = require('@grpc/grpc-js');

const [socket, total, url, database] = process.argv.slice(2);
const asIs = (bytes) => bytes;
const client = new grpc.Client(`unix:${socket}`, grpc.credentials.createInsecure(), { 'grpc.enable_channelz': 0 });
const stream = client.makeServerStreamRequest(
  '/containerd.services.events.v1.Events/Subscribe',
  asIs,
  asIs,
  Buffer.alloc(0),
);

function receiveOnly() {
  let count = 0;
  stream.on('data', () => ++count === Number(total) && console.log('done'));
}

function collect() {
  const { randomUUID } = require('node:crypto');
  const protobuf = require('protobufjs');
  const clickhouse = require('@clickhouse/client').createClient({ url, database });
  const root = new protobuf.Root().loadSync(path.join(__dirname, '..', '..', 'proto', 'services.proto'), {
    keepCase: true,
  });
  const Envelope = root.lookupType('containerd.services.Envelope');
  const types = new Map(
    root.lookup('containerd.events').nestedArray.map((type) => [`containerd.events.${type.name}`, type]),
  );
  let rows = [];

  stream.on('data', (bytes) => {
    const { timestamp, namespace, topic, event } = Envelope.decode(bytes);
    const type = types.get(event.type_url);
    const payload = type ? type.toObject(type.decode(event.value), { longs: Number, defaults: true }) : {};
    rows.push({
      event_timestamp: `${timestamp.seconds}.${String(timestamp.nanos).padStart(9, '0')}`,
      node_id: 'node-1',
      event_uuid: randomUUID(),
      namespace,
      topic,
      event_type: type?.name ?? '',
      container_id: payload.container_id ?? payload.id ?? '',
      image_name: payload.image ?? '',
      event_payload: JSON.stringify(payload),
    });
  });
  setInterval(() => {
    const values = rows;
    rows = [];
    if (values.length > 0) clickhouse.insert({ table: 'plain', values, format: 'JSONEachRow' });
  }, 5000);
}

if (url) collect();
else receiveOnly();
console.error('subscribed to containerd');
