const { generateKeyPairSync, sign, X509Certificate } = require('node:crypto');
const fs = require('node:fs');
const path = require('node:path');
const { asn1, jsbn, pki } = require('node-forge');
const { tempDir } = require('./cleanup');

const BACKEND_NAMES = [
  { type: 2, value: 'backend.test' },
  { type: 7, ip: '127.0.0.1' },
];

const ECDSA_WITH_SHA256 = '1.2.840.10045.4.3.2';
const element = (type, value) => asn1.create(asn1.Class.UNIVERSAL, type, Array.isArray(value), value);
const derOf = (tree) => Buffer.from(asn1.toDer(tree).getBytes(), 'binary');

/** forge knows only RSA, whose keys are slow to make, so the key and the signature are put in by hand. */
function issue(name, extensions, issuer) {
  const { publicKey, privateKey: key } = generateKeyPairSync('ec', {
    namedCurve: 'P-256',
    publicKeyEncoding: { type: 'spki', format: 'der' },
    privateKeyEncoding: { type: 'sec1', format: 'pem' },
  });
  const draft = pki.createCertificate();
  draft.publicKey = { n: jsbn.BigInteger.ONE, e: jsbn.BigInteger.ONE };
  draft.siginfo.algorithmOid = ECDSA_WITH_SHA256;
  draft.serialNumber = '01';
  draft.validity = { notBefore: new Date(Date.now() - 3_600_000), notAfter: new Date(Date.now() + 86_400_000) };
  draft.setSubject([{ name: 'commonName', value: name }]);
  draft.setIssuer([{ name: 'commonName', value: issuer?.name ?? name }]);
  draft.setExtensions(extensions);
  const signed = pki.getTBSCertificate(draft);
  const algorithm = element(asn1.Type.SEQUENCE, [element(asn1.Type.OID, asn1.oidToDer(ECDSA_WITH_SHA256).getBytes())]);
  [signed.value[2], signed.value[6]] = [algorithm, asn1.fromDer(publicKey.toString('binary'))];
  const signature = `\0${sign('sha256', derOf(signed), issuer?.key ?? key).toString('binary')}`;
  const whole = element(asn1.Type.SEQUENCE, [signed, algorithm, element(asn1.Type.BITSTRING, signature)]);
  return { name, key, cert: new X509Certificate(derOf(whole)).toString() };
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
