// For `node --require`. Sends this process SIGHUP as it begins to load the module that SIGHUP_ON_LOAD names.
const Module = require('node:module');

const { require: load } = Module.prototype;
let sent = false;
Module.prototype.require = function (id) {
  if (id === process.env.SIGHUP_ON_LOAD && !sent) {
    sent = true;
    require('node:fs').writeSync(2, 'sending SIGHUP\n');
    process.kill(process.pid, 'SIGHUP');
  }
  return load.call(this, id);
};
