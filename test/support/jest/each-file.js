const fc = require('fast-check');
const { cleanUp, mark } = require('../cleanup');
const { stopWarmClis } = require('../product/warm-cli');

fc.configureGlobal({ seed: Number(process.env.SEED ?? 20_261_220) });

// What a test starts ends with it; what beforeAll starts ends with the file.
let before = 0;
beforeEach(() => {
  before = mark();
});
afterEach(() => cleanUp(before));
afterAll(() => cleanUp(0).finally(stopWarmClis));
