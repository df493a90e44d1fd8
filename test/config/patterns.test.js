const fc = require('fast-check');
const { RE2JS } = require('re2js');
const { compilePattern } = require('../../dist/config/pattern');
const { range } = require('../support/numbers');
const { planOf } = require('../support/product/records');

const filter = (bodies) =>
  JSON.stringify({ processors: { filter: { logs: { exclude: { match_type: 'regexp', bodies } } } } });

test.each([
  'a{1000}'.repeat(580),
  '(abcdefghijk){1000}',
  '((abcdefghijk){10}){1,100}',
  '(abcdefghijk)(?i){1000}',
  '(\\Qabcdefghijk\\E){1000,}',
  '([)(]{500}[]()]{500})'.repeat(11),
  '\\pL[\\P{Greek}]'.repeat(130),
])('%s is refused before it is compiled', (pattern) => {
  expect(() => planOf(filter([pattern]))).toThrow(/limit of 10000 characters once its repeats are written out/);
});

test("a config's patterns share a limit, and the next config has all of it", () => {
  const large = (count) => range(count).map((number) => `${number}${'a{1000}'.repeat(9)}`);
  expect(() => planOf(filter(large(200)))).toThrow(/limit of 200000 characters in all/);
  expect(planOf(filter([...large(2), '[a-z]{1,253}\\x{1000}\\{1000}'])).processors.size).toBe(1);
});

test('no pattern that is taken compiles to more than a few times the limit', () => {
  const part = fc.constantFrom(
    'abcdefgh',
    '[a{9}]',
    '\\pL',
    '(',
    '(?:',
    ')',
    ')',
    '|',
    '?',
    '*',
    '{30}',
    '{2,33}',
    '{999}',
    '\\(',
  );
  let taken = 0;
  const property = fc.property(fc.array(part, { maxLength: 12 }), (parts) => {
    const source = parts.join('').repeat(12);
    try {
      compilePattern(source);
    } catch {
      return;
    }
    taken++;
    expect(RE2JS.compile(source).programSize()).toBeLessThan(50_000);
  });
  fc.assert(property, { numRuns: 150 });
  expect(taken).toBeGreaterThan(20);
});
