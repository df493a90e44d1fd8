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
  await until(async () => (await here.json('queue')).filter(({ depth }) => depth > 0).length <= 1);
  await collector.stop();
  const waiting = (await here.json('queue')).filter(({ depth }) => depth > 0);
  expect(waiting.map(({ exporter }) => exporter)).toEqual([`${type}/stranger`]);
});
