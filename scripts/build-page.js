// Bundles src/ui/page into dist/ui/page. The bundler checks no types; `npm run typecheck` does.
const fs = require('node:fs');
const path = require('node:path');
const { buildSync } = require('esbuild');

process.chdir(path.join(__dirname, '..'));

const BUNDLED = ['preact', 'uplot'];
const licences = BUNDLED.map((name) => `${name}\n\n${fs.readFileSync(`node_modules/${name}/LICENSE`, 'utf8')}`);

buildSync({
  entryPoints: {
    page: 'src/ui/page/main.tsx',
    index: 'src/ui/page/index.html',
    icon: 'src/ui/page/icon.svg',
  },
  outdir: 'dist/ui/page',
  loader: { '.html': 'copy', '.svg': 'copy' },
  banner: { js: `/*! This file includes:\n\n${licences.join('\n\n')}\n*/` },
  bundle: true,
  minify: true,
  format: 'esm',
  target: ['chrome111', 'firefox121', 'safari16.4'],
  logLevel: 'warning',
});
