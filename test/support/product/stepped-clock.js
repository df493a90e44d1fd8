// Preloaded into the CLI. Its wall clock is off by the milliseconds in the file CLOCK_OFFSET, and BOOT_ID names its boot.
const fs = require('node:fs');

const { now } = Date;
const { readFileSync } = fs;
const offset = () => Number(readFileSync(process.env.CLOCK_OFFSET, 'utf8'));

if (process.env.CLOCK_OFFSET) {
  globalThis.Date = class extends Date {
    constructor(...parts) {
      super(...(parts.length > 0 ? parts : [now() + offset()]));
    }
    static now = () => now() + offset();
  };
}
if (process.env.BOOT_ID)
  fs.readFileSync = (file, ...rest) =>
    `${file}`.endsWith('/boot_id') ? process.env.BOOT_ID : readFileSync(file, ...rest);
