// The part of the chart's schema that checks `config`.
const { configJsonSchema } = require('../dist/service/describe');

const mapValues = (object, change) =>
  object && Object.fromEntries(Object.entries(object).map(([key, value]) => [key, change(value)]));

/** Only keys, choices and bounds. The collector takes many a value in a type that JSON Schema would refuse. */
function lenient(schema) {
  if (typeof schema !== 'object') return schema;
  const { anyOf, properties, patternProperties, additionalProperties, items, minimum, maximum } = schema;
  if (anyOf?.[0].enum) return { anyOf };
  if (anyOf) return lenient(anyOf.find((each) => each.properties) ?? {});
  return {
    properties: mapValues(properties, lenient),
    patternProperties: mapValues(patternProperties, lenient),
    ...{ additionalProperties: lenient(additionalProperties), items: lenient(items), minimum, maximum },
  };
}

function chartConfigSchema() {
  const schema = lenient(configJsonSchema());
  // The collector also takes that section if it is empty, and a path of keys in one.
  const [properties, patternProperties] = [
    { ...schema.properties, connectors: { maxProperties: 0 } },
    { ...schema.patternProperties, '::': {} },
  ];
  return { type: 'object', ...schema, properties, patternProperties };
}

module.exports = { chartConfigSchema };
