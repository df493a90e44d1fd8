// Preloaded into the collector. Names under .test have the addresses that the file in $ADDRESSES lists at that moment.
const dns = require('node:dns');
const fs = require('node:fs');

const { lookup } = dns;
const addresses = () => JSON.parse(fs.readFileSync(process.env.ADDRESSES)).map((address) => ({ address, family: 4 }));

dns.lookup = (name, options, done) =>
  name.endsWith('.test') ? setImmediate(done, null, addresses()) : lookup(name, options, done);
dns.promises.lookup = async () => addresses();
