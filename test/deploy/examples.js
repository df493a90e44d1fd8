const fs = require('node:fs');
const path = require('node:path');
const { ROOT } = require('../support/product/cli');

const example = (...parts) => path.join(ROOT, 'examples', ...parts);
const read = (...parts) => fs.readFileSync(example(...parts), 'utf8');

module.exports = { example, read };
