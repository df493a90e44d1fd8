// Jest's `require` cannot load an ES module, so this asks Node's own.
const vm = require('node:vm');

module.exports = vm.runInThisContext('process').getBuiltinModule('module').createRequire(__filename)('string-width');
