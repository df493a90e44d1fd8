// The built CLI's `ui` or `demo --ui`, and requests to it.
const { once } = require('node:events');
const http = require('node:http');
const { buffer } = require('node:stream/consumers');
const { spawnCli } = require('../product/cli');
const { until } = require('../waiting');

/** Not fetch, which sets Host by itself, and tidies a path. */
async function request(origin, path, { method, headers } = {}) {
  const [response] = await once(http.request(origin, { path, method, headers, agent: false }).end(), 'response');
  const bytes = await buffer(response);
  return { status: response.statusCode, headers: response.headers, bytes, text: `${bytes}` };
}

/** Waits for the link that a process prints. `api` asks with the cookie that the link gives. */
async function served(running) {
  const [link] = await until(
    () => /(?<=The page is at )\S+(?=\n)/.exec(running.stdout),
    () => `a link in: ${running.stdout}${running.stderr}`,
  );
  const { origin, search, searchParams } = new URL(link);
  const get = (path, options) => request(origin, path, options);
  const cookie = (await get(`/${search}`)).headers['set-cookie'][0].split(';')[0];
  async function ask(view, params) {
    const { status, text } = await get(`/api/${view}?${new URLSearchParams(params)}`, { headers: { cookie } });
    return { status, ...JSON.parse(text) };
  }
  async function api(view, params) {
    const answer = await ask(view, params);
    if (answer.status !== 200) throw new Error(JSON.stringify(answer));
    return answer;
  }
  return Object.assign(running, { link, origin, token: searchParams.get('token'), cookie, get, ask, api });
}

/** On the config and the data directory of `here`. */
const ui = (here, ...args) => served(spawnCli(['ui', ...here.flags(), ...args]));
const demoUi = (options) => served(spawnCli(['demo', '--ui'], options));

module.exports = { request, served, ui, demoUi };
