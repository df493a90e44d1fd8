// Jest would load these anew for each file, and cannot load an ES module at all. So this asks Node's own `require`.
const vm = require('node:vm');

/** Not grpc-js or protobufjs, which would not know the sandbox's `Object` and `String`. */
const LIBRARIES = ['fast-check', 'node-forge', 're2js', 'string-width', 'yaml', 'zod'];
const nodesRequire = vm.runInThisContext('process').getBuiltinModule('module').createRequire(__filename);

for (const name of LIBRARIES) jest.doMock(name, () => nodesRequire(name));
