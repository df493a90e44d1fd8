/** A decoded message as JSON, with the proto's field names, zero values included, and secrets masked. */
import { type Field, Type } from 'protobufjs';
import { maskSecrets } from '../../../model/mask';
import { formatTimestamp } from '../../../model/time';
import { type Labels, secondsOf, type Timestamp } from '../daemon/protos';

type ToJson = (value: never) => string;

/** An option's value is all that follows its name, spaces and commas too. */
function maskOption(option: string): string {
  const name = option.slice(0, option.indexOf('=') + 1);
  return name + maskSecrets(option.slice(name.length), name.slice(0, -1));
}

/** No built-in event has environment variables or arguments, but these can hold secrets, as labels can. */
const MASKED: Readonly<Record<string, (text: string) => string>> = {
  'TaskIO.stdin': maskSecrets,
  'TaskIO.stdout': maskSecrets,
  'TaskIO.stderr': maskSecrets,
  'Mount.source': maskSecrets,
  'Mount.options': maskOption,
};

/** Digits and letters fall in one range here, which spares the CPU a guess at each character of an id. */
const NEEDS_ESCAPE = /[^ !#-[\]-~]/;

/** Ids and names need no escaping, and finding that out is cheaper than a call to JSON.stringify. */
function quote(text: string): string {
  return NEEDS_ESCAPE.test(text) ? JSON.stringify(text) : `"${text}"`;
}

function timestampJson(time: Timestamp | null): string {
  const seconds = secondsOf(time);
  return time && seconds !== undefined ? `"${formatTimestamp(seconds, time.nanos)}"` : 'null';
}

function labelsJson(labels: Labels): string {
  const pairs = Object.entries(labels).sort(([a], [b]) => (a < b ? -1 : 1));
  return `{${pairs.map(([key, value]) => `${quote(key)}:${quote(maskSecrets(value, key))}`).join(',')}}`;
}

function itemWriter(field: Field): ToJson {
  if (field.resolvedType instanceof Type)
    return field.resolvedType.name === 'Timestamp' ? timestampJson : jsonWriter(field.resolvedType);
  if (field.type !== 'string') return String;
  const mask = MASKED[`${field.parent?.name}.${field.name}`];
  return mask ? (text: string) => quote(mask(text)) : quote;
}

function fieldWriter(field: Field): ToJson {
  if (field.map) return labelsJson;
  const write = itemWriter(field);
  return field.repeated ? (items: never[]) => `[${items.map((item) => write(item)).join(',')}]` : write;
}

/** Works out the type's shape once, so that each event costs only its fields. */
export function jsonWriter(type: Type): (message: object | null) => string {
  const fields = type.fieldsArray.map((field, index) => ({
    name: field.name,
    lead: `${index === 0 ? '{' : ','}"${field.name}":`,
    write: fieldWriter(field),
  }));
  return (message) => {
    if (message === null) return 'null';
    let json = '';
    for (const { name, lead, write } of fields) json += lead + write((message as Record<string, never>)[name] as never);
    return `${json}}`;
  };
}
