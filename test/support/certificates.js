const { generateKeyPairSync, sign } = require('node:crypto');
const fs = require('node:fs');
const path = require('node:path');
const { asn1, md, pki } = require('node-forge');
const { tempDir } = require('./cleanup');

const BACKEND_NAMES = [
  { type: 2, value: 'backend.test' },
  { type: 7, ip: '127.0.0.1' },
];

function issue(name, extensions, issuer) {
  const pem = (type) => ({ type, format: 'pem' });
  const { publicKey, privateKey: key } = generateKeyPairSync('rsa', {
    modulusLength: 2048,
    publicKeyEncoding: pem('spki'),
    privateKeyEncoding: pem('pkcs1'),
  });
  const certificate = pki.createCertificate();
  certificate.publicKey = pki.publicKeyFromPem(publicKey);
  certificate.serialNumber = '01';
  certificate.validity = { notBefore: new Date(Date.now() - 3_600_000), notAfter: new Date(Date.now() + 86_400_000) };
  certificate.setSubject([{ name: 'commonName', value: name }]);
  certificate.setIssuer([{ name: 'commonName', value: issuer?.name ?? name }]);
  certificate.setExtensions(extensions);
  // forge's own signing is in JavaScript, and takes far longer.
  const signed = () => Buffer.from(asn1.toDer(certificate.tbsCertificate).getBytes(), 'binary');
  certificate.sign({ sign: () => sign('sha256', signed(), issuer?.key ?? key).toString('binary') }, md.sha256.create());
  return { name, key, cert: pki.certificateToPem(certificate) };
}

/** A private CA, with the options of a server that demands a client certificate, and a `tls` block that has one. */
function privateCa({ underRoot = false, altNames = BACKEND_NAMES } = {}) {
  const isCa = [{ name: 'basicConstraints', cA: true }];
  const ca = issue('test CA', isCa, underRoot ? issue('test root', isCa) : undefined);
  const server = issue('server', [{ name: 'subjectAltName', altNames }], ca);
  const client = issue('node-1', [], ca);
  const dir = tempDir();
  const file = (name, text) => {
    fs.writeFileSync(path.join(dir, name), text);
    return path.join(dir, name);
  };
  return {
    server: {
      ca: Buffer.from(ca.cert),
      cert: Buffer.from(server.cert),
      key: Buffer.from(server.key),
      requestCert: true,
    },
    client: {
      ca_file: file('ca.pem', ca.cert),
      cert_file: file('cert.pem', client.cert),
      key_file: file('key.pem', client.key),
    },
  };
}

module.exports = { privateCa };
