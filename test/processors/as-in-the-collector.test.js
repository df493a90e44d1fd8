const { configureLog } = require('../../dist/telemetry/log');
const answers = require('../fixtures/collector-answers.json');
const { ourAnswer } = require('./answers');
const { CASES } = require('./cases');

// Many cases fail on purpose, and say so.
configureLog({ level: 'error', encoding: 'console' });

test('every case has an answer from the Collector, and at least 150 of them change or drop a record', () => {
  expect(Object.keys(answers)).toEqual(CASES);
  expect(
    Object.values(answers).filter((answer) => answer !== 'refused' && answer.some((fate) => fate !== 'same')).length,
  ).toBeGreaterThanOrEqual(150);
});

test.each(CASES)('as in the Collector: %s', async (yaml) => {
  expect(await ourAnswer(yaml)).toEqual(answers[yaml]);
});
