const fs = require('node:fs');
const path = require('node:path');
const { ROOT } = require('./support/product/cli');

const PAGES = [
  'README.md',
  'CHANGELOG.md',
  ...fs
    .readdirSync(path.join(ROOT, 'docs'))
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
];
const read = (file) => fs.readFileSync(path.join(ROOT, file), 'utf8');
const proseOf = (file) => read(file).replace(/^```.*?^```/gms, '');
const anchorsOf = (file) =>
  proseOf(file)
    .match(/(?<=^#+ ).*/gm)
    .map((title) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-'),
    );

test.each(PAGES)('every link in %s leads somewhere', (page) => {
  const broken = [...proseOf(page).matchAll(/\]\(([^)#]*)(?:#([^)]*))?\)/g)].filter(([, file, anchor]) => {
    const target = file ? path.join(path.dirname(page), file) : page;
    return !fs.existsSync(path.join(ROOT, target)) || (anchor && !anchorsOf(target).includes(anchor));
  });
  expect(broken.map(([link]) => link)).toEqual([]);
});

test.each(PAGES)('%s has no line, and so no table row, that is hard to read', (page) => {
  expect(
    proseOf(page)
      .split('\n')
      .filter((line) => line.length > 130),
  ).toEqual([]);
});

test('each file that the architecture names exists, with the function that it names there', () => {
  const page = proseOf('docs/architecture.md');
  const named = [...page.matchAll(/(?:`(?:\w+\.)?(\w+)`\s+in\s+)?`([\w/-]+\.ts)`/g)].filter(
    ([, , file]) => file !== 'index.ts',
  );
  const wrong = named.filter(([, name = '', file]) => {
    const found = ['src', 'src/receivers/containerd']
      .map((dir) => `${dir}/${file}`)
      .find((each) => fs.existsSync(path.join(ROOT, each)));
    return !found || (name && !read(found).includes(`${name}(`));
  });
  expect([named.length > 25, wrong.map(([text]) => text)]).toEqual([true, []]);
});
