// Our encoder against protobufjs, which reads by the protocol's schema.
const fc = require('fast-check');
const { protobufEncoder } = require('../../dist/exporters/otlp/protobuf');
const { name, version } = require('../../package.json');
const { Request } = require('../support/otlp/backends');
const { numbered } = require('../support/product/records');
const { anyMap, anyValue } = require('../support/product/values');

const KINDS = { string: 'stringValue', boolean: 'boolValue', number: 'doubleValue' };

function anyValueOf(value) {
  if (value === null) return {};
  if (Array.isArray(value)) return { arrayValue: { values: value.map(anyValueOf) } };
  if (value instanceof Map) return { kvlistValue: { values: pairsOf(value) } };
  return typeof value === 'bigint' ? { intValue: `${value}` } : { [KINDS[typeof value]]: value };
}

const pairsOf = (map) => Array.from(map, ([key, value]) => ({ key, value: anyValueOf(value) }));

function expected(records) {
  const keyOf = ({ resource }) => fc.stringify(resource);
  const groups = [...new Set(records.map(keyOf))].map((key) => records.filter((record) => keyOf(record) === key));
  const logRecordOf = ({ time, observedTime, severityNumber, severityText, body, attributes, eventName }) => ({
    timeUnixNano: `${time}`,
    observedTimeUnixNano: `${observedTime}`,
    severityNumber,
    severityText,
    body: anyValueOf(body),
    attributes: pairsOf(attributes),
    eventName,
  });
  const resourceLogs = groups.map((group) => ({
    resource: { attributes: pairsOf(group[0].resource) },
    scopeLogs: [{ scope: { name, version }, logRecords: group.map(logRecordOf) }],
  }));
  return Request.encode(Request.fromObject({ resourceLogs })).finish();
}

const decoded = (bytes) => Request.toObject(Request.decode(bytes), { longs: String, defaults: true });

test('any records are read back exactly, each under its resource', async () => {
  const encoder = protobufEncoder();
  // Lengths on either side of those that take another byte.
  const long = fc.constantFrom(120, 128, 16_380, 16_384).map((length) => 'é'.repeat(length / 2));
  const own = fc.record({ body: fc.oneof(anyValue, long), attributes: anyMap, of: fc.nat(2) });
  const property = fc.asyncProperty(fc.tuple(anyMap, anyMap, anyMap), fc.array(own), async (resources, owns) => {
    const records = owns.map(({ of, ...rest }, n) => ({ ...numbered(n), ...rest, resource: new Map(resources[of]) }));
    const request = encoder();
    for (const record of records) request.add(record);
    expect(await request.lend(async (bytes) => decoded(bytes))).toEqual(decoded(expected(records)));
  });
  await fc.assert(property, { numRuns: 200 });
});
