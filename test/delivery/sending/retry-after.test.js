const { backendFor } = require('../../support/backends');
const { exception } = require('../../support/clickhouse/proxy');
const { rig } = require('../../support/product/rig');

const HINT = { 'Retry-After': '1' };
const ownError = (code) => ({ ...exception(code, 503), headers: { ...exception(code).headers, ...HINT } });

test.each([
  ['clickhouse', "a proxy's 503 to an insert", { status: 503, headers: HINT }, ({ isInsert }) => isInsert],
  ['clickhouse', "a proxy's 503 at the start", { status: 503, headers: HINT }, () => true],
  ['clickhouse', 'its own overload', ownError(202), ({ isInsert }) => isInsert],
  ['clickhouse', 'its own too many parts', ownError(252), ({ isInsert }) => isInsert],
  ['otlp_http', 'a 502', { status: 502, headers: HINT }, () => true],
  ['otlp_http', 'a 401', { status: 401, headers: HINT }, () => true],
])('%s sends nothing before the Retry-After of %s', async (type, _, reply, isChosen) => {
  const backend = await backendFor(type);
  let refused;
  backend.fault = (request) => {
    if (refused || !isChosen(request)) return undefined;
    refused = request;
    return reply;
  };
  const { here, send } = await rig({ [type]: backend.config });
  await here.start();
  send(1);
  expect(await backend.numbers(1)).toEqual([0]);
  expect(backend.requests[backend.requests.indexOf(refused) + 1].at - refused.at).toBeGreaterThan(950);
});
