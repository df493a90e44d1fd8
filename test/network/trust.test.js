const { backendFor, NETWORK_EXPORTERS } = require('../support/backends');
const { privateCa } = require('../support/certificates');
const { rig } = require('../support/product/rig');
const { until } = require('../support/waiting');

test.each(NETWORK_EXPORTERS)('%s trusts an issuing CA, or the certificate itself, without the root', async (type) => {
  const [ca, stranger] = [privateCa({ underRoot: true }), privateCa({ underRoot: true })];
  const backend = await backendFor(type, { ...ca.server, requestCert: false });
  const variants = {
    issuer: { ca_file: ca.client.ca_file },
    pooled: { ca_file: ca.client.ca_file, include_system_ca_certs_pool: true },
    pinned: { ca_pem: ca.server.cert.toString() },
    system: {},
    stranger: { ca_file: stranger.client.ca_file },
  };
  const { here, send } = await rig(
    Object.fromEntries(Object.entries(variants).map(([name, tls]) => [`${type}/${name}`, { ...backend.config, tls }])),
  );
  const collector = await here.start({ env: { SSL_CERT_FILE: ca.client.ca_file } });
  send(1);
  await collector.logged(/stranger: .*kept on disk/);
  const waiting = async () => (await here.json('queue')).filter(({ depth }) => depth > 0).map((each) => each.exporter);
  // ClickHouse's exporter complains at its start, before the event is in any queue.
  await until(async () => (await waiting()).includes(`${type}/stranger`));
  await until(async () => (await waiting()).length === 1);
  await collector.stop();
  expect(await waiting()).toEqual([`${type}/stranger`]);
});
