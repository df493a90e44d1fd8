// A real Alertmanager on loopback, with a webhook that the test serves.
const fs = require('node:fs');
const path = require('node:path');
const YAML = require('yaml');
const { alertmanager: unpacked } = require('../peers/debian');
const { tempDir } = require('./cleanup');
const { serveHttp } = require('./http');
const { freePort } = require('./ports');
const { launch } = require('./processes');
const { until } = require('./waiting');

const EXAMPLE = path.join(__dirname, '..', '..', 'examples', 'alertmanager', 'alertmanager.yaml');

/** Debian's build looks for its templates in one place, which the package `prometheus` makes. Only it sees this mount. */
const withTemplates = () => [
  ...['--mount', 'sh', '-c', 'mount --bind "$0" /usr/share/prometheus && exec "$@"'],
  ...[unpacked('share', 'prometheus'), unpacked('bin', 'prometheus-alertmanager')],
];

/** It has the example's route, with no waits to speak of. With `slack`, it has the example's receiver too. */
async function alertmanager({ slack = false } = {}) {
  const [dir, port] = [tempDir(), await freePort()];
  const pages = [];
  const webhook = await serveHttp(async ({ body }) => {
    pages.push({ ...JSON.parse(body), at: Date.now() });
    return { body: 'ok' };
  });
  const config = YAML.parse(fs.readFileSync(EXAMPLE, 'utf8'));
  for (const route of config.route.routes) Object.assign(route, { group_wait: '0s', group_interval: '200ms' });
  fs.writeFileSync(`${dir}/url`, webhook.url);
  config.global.slack_api_url_file = `${dir}/url`;
  if (!slack) config.receivers[1] = { name: 'slack', webhook_configs: [{ url: webhook.url }] };
  fs.writeFileSync(`${dir}/config.yaml`, YAML.stringify(config));
  const url = `http://127.0.0.1:${port}`;
  let running;
  const self = {
    url,
    pages,
    async up() {
      const flags = [`--config.file=${dir}/config.yaml`, `--storage.path=${dir}/data`, '--cluster.listen-address='];
      running = launch('unshare', [...withTemplates(), ...flags, `--web.listen-address=127.0.0.1:${port}`]);
      await until(
        async () => (await fetch(`${url}/-/ready`)).ok,
        () => running.stderr,
      );
    },
    down: () => running.stop(),
    alerts: async () => (await fetch(`${url}/api/v2/alerts`)).json(),
    /** The first page about the workload that has this status. */
    page: (workload, status = 'firing') =>
      until(
        () => pages.find((page) => page.groupLabels.workload === workload && page.status === status),
        () => `${workload} to be ${status} in ${JSON.stringify(pages)}`,
        240_000,
      ),
  };
  await self.up();
  return self;
}

module.exports = { alertmanager, EXAMPLE };
