const fs = require('node:fs');
const path = require('node:path');
const { CAUSES, rowOf } = require('../../dist/failures/causes');
const { examples } = require('../../scripts/make-examples');
const { ROOT } = require('../support/product/cli');

test('the dashboard and the alert rules have the causes of the table', () => {
  for (const [file, text] of examples()) expect(fs.readFileSync(file, 'utf8')).toBe(text);
});

test('the docs have a row for each cause, and no two look alike', () => {
  const page = fs.readFileSync(path.join(ROOT, 'docs', 'failures.md'), 'utf8');
  expect(CAUSES.filter((cause) => !page.includes(`\n| \`${cause}\``))).toEqual([]);
  for (const key of ['label', 'colours', 'pattern'])
    expect(new Set(CAUSES.map((cause) => `${rowOf(cause)[key]}`)).size).toBe(CAUSES.length);
});
