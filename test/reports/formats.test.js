const fc = require('fast-check');
const { parseMoment } = require('../../dist/reports/range');
const { render } = require('../../dist/reports/formats');
const { parseResult } = require('../../dist/reports/result');
const { textWidth } = require('../../dist/reports/table');

const PIPE = { width: Number.POSITIVE_INFINITY, colour: false };
const one = (value) => ({ columns: ['a'], rows: [[value]] });

test('a table has bars, a sparkline, and numbers to the right', () => {
  const result = {
    columns: ['image', 'kills', 'over_time'],
    rows: [
      ['a', 10, [0, 2, 8]],
      ['日本', 5, [5, 0, 0]],
    ],
  };
  expect(render(result, 'table', { ...PIPE, bar: 'kills' }).split('\n')).toEqual([
    'image  kills              over_time',
    'a         10  ██████████  ·▂█',
    '日本       5  █████       █··',
    '',
  ]);
});

test('any table fits its width, and no format lets a control character through', () => {
  const cell = fc.oneof(
    fc.string({ unit: 'binary', maxLength: 60, size: 'max' }),
    fc.constant('\x1b[2J\x9b\u202e'),
    fc.integer(),
  );
  const property = fc.property(
    fc.array(fc.tuple(cell, cell, cell), { minLength: 1 }),
    fc.integer({ min: 10, max: 120 }),
    (rows, width) => {
      const result = { columns: ['first', 'second', 'third'], rows };
      const lines = render(result, 'table', { width, colour: false }).split('\n');
      expect(Math.max(...lines.map(textWidth))).toBeLessThanOrEqual(width);
      for (const format of ['table', 'json', 'csv'])
        expect(render(result, format, PIPE).replace(/[\n\t]/g, '')).not.toMatch(/[\p{Cc}\u202e]/u);
      expect(JSON.parse(render(result, 'json', PIPE)).map(Object.values)).toEqual(rows);
    },
  );
  fc.assert(property);
});

test.each([
  ['a,b', '"a,b"'],
  ['say "a"', '"say ""a"""'],
  ['a\nb', '"a\nb"'],
  ['=1+1', "'=1+1"],
  ['@a', "'@a"],
  [-1, '-1'],
  [null, ''],
])('CSV writes %j as %j', (value, field) => {
  expect(render(one(value), 'csv', PIPE)).toBe(`a\n${field}\n`);
});

test('ints are numbers where that is exact, whether or not the server quotes them', () => {
  const text = '{"meta":[{"name":"a","type":"UInt64"}],"data":[["5"],[5],[18446744073709551615],[1700000000000000]]}';
  expect(parseResult(text).rows.flat()).toEqual([5, 5, '18446744073709551615', 1_700_000_000_000_000]);
});

test.each([
  ['90m', '2026-03-01T10:30:00.000Z'],
  ['1d12h', '2026-02-28T00:00:00.000Z'],
  ['2026-02-01', '2026-02-01T00:00:00.000Z'],
  ['2026-02-01 14:00', '2026-02-01T14:00:00.000Z'],
  ['2026-02-01T14:00:00+02:00', '2026-02-01T12:00:00.000Z'],
  ['2026-02-30', undefined],
  ['01/02/2026', undefined],
  ['5', undefined],
])('--since %s', (text, expected) => {
  const parse = () => parseMoment('--since', text, Date.parse('2026-03-01T12:00:00Z')).toISOString();
  if (expected) expect(parse()).toBe(expected);
  else expect(parse).toThrow(/--since must be a time ago/);
});
