const fs = require('node:fs');
const { loadTls } = require('../../dist/config/tls');
const { privateCa } = require('../support/certificates');
const { later, tempDir } = require('../support/cleanup');
const { planOf } = require('../support/product/records');

const tlsOf = (tls) => planOf(`exporters: {otlp: {endpoint: "a:1", tls: ${tls}}}`).exporters.get('otlp').config.tls;

test.each([
  '{min_version: "", max_version: ""}',
  '{cipher_suites: [], curve_preferences: []}',
  '{cipher_suites: , min_version: }',
])('%s asks for nothing', (tls) => expect(tlsOf(tls)).toEqual(tlsOf('{}')));

test('a list of cipher suites is still refused', () => {
  expect(() => tlsOf('{cipher_suites: [TLS_AES_128_GCM_SHA256]}')).toThrow(/cipher_suites is not supported/);
});

test('a CA must hold a certificate that can be read, and one is enough', () => {
  const { client, server } = privateCa();
  const good = fs.readFileSync(client.ca_file, 'utf8');
  const corrupt = good.replace(/\n.{20}/, '\n');
  const load = (ca_pem) => () => loadTls(tlsOf(JSON.stringify({ ca_pem })), 'otlp');
  for (const pem of [`${server.key}`, corrupt])
    expect(load(pem)).toThrow('otlp.tls cannot be used: ca_pem holds no certificate that can be read');
  expect(load(`${server.key}${corrupt}${good}`)).not.toThrow();
});

test('NODE_EXTRA_CA_CERTS never stops a start, as it does not stop Node', () => {
  const [dir, before] = [tempDir(), process.env.NODE_EXTRA_CA_CERTS ?? ''];
  later(() => Object.assign(process.env, { NODE_EXTRA_CA_CERTS: before }));
  fs.writeFileSync(`${dir}/ca.pem`, `# Société\n${privateCa().server.ca}`, 'latin1');
  for (const path of [dir, `${dir}/missing.pem`, `${dir}/ca.pem`]) {
    process.env.NODE_EXTRA_CA_CERTS = path;
    expect(() => loadTls(tlsOf('{}'), 'otlp')).not.toThrow();
  }
});
