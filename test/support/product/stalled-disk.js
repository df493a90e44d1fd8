// Preloaded. Once $STALL_ON is a FIFO, writing to stdout, stderr or a file named stalls-* blocks its thread for good.
const fs = require('node:fs');

const { STALL_ON } = process.env;
const isStalled = () => fs.existsSync(STALL_ON);
const { write, writeSync } = fs;
const { open } = fs.promises;

fs.write = new Proxy(write, {
  apply: (_, __, [fd, ...rest]) => (fd <= 2 && isStalled() ? fs.open(STALL_ON, () => {}) : write(fd, ...rest)),
});
fs.writeSync = (fd, ...rest) => (fd <= 2 && isStalled() ? fs.openSync(STALL_ON) : writeSync(fd, ...rest));
fs.promises.open = (file, ...rest) => (/stalls-/.test(file) && isStalled() ? open(STALL_ON) : open(file, ...rest));
