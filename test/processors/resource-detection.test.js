const { Resolver } = require('node:dns/promises');
const fs = require('node:fs');
const { hostname } = require('node:os');
const { hostName, readHosts } = require('../../dist/processors/resource-detection/host-name');
const { later, tempDir } = require('../support/cleanup');
const { dnsServer } = require('../support/dns');
const { numbered, planOf, processorOf } = require('../support/product/records');

async function detected(config, variable = '') {
  process.env.OTEL_RESOURCE_ATTRIBUTES = variable;
  later(() => delete process.env.OTEL_RESOURCE_ATTRIBUTES);
  const { process: run } = await processorOf({
    resourcedetection: { system: { hostname_sources: ['os'] }, ...config },
  });
  const { resource } = run(numbered(1));
  expect(run(numbered(2)).resource).toBe(resource);
  return Object.fromEntries(resource);
}

const OWN = { 'containerd.node.id': 'node-1' };
const OS = { 'os.type': process.platform };

test.each([
  [{ detectors: ['system'] }, { 'host.name': hostname(), ...OWN, ...OS }],
  [
    { detectors: ['system'], override: false },
    { 'host.name': 'node-1', ...OS },
  ],
  [{ detectors: ['env', 'gcp', 'system'] }, { 'host.name': 'given', a: '1', ...OWN, ...OS }],
  [{ detectors: ['system', 'env'] }, { 'host.name': hostname(), a: '1', ...OWN, ...OS }],
  [
    { detectors: ['env', 'system'], attributes: ['a'] },
    { 'host.name': 'node-1', a: '1' },
  ],
])('%j gives %j', async (config, resource) => {
  expect(await detected(config, 'host.name=given,a=1')).toEqual(resource);
});

test.each([
  ['a=1,hunter2', /^part 2 of OTEL_RESOURCE_ATTRIBUTES is not key=value; write a comma in a value as %2C$/],
  ['a=hunter2%', /^part 1 of OTEL_RESOURCE_ATTRIBUTES has a % that starts no escape; write it as %25$/],
])('%s stops the start, without being quoted', async (variable, message) => {
  await expect(detected({}, variable)).rejects.toThrow(message);
});

test('the detectors that are not run get one notice, which shows how to set their attributes', () => {
  expect(planOf('processors: {resourcedetection: {detectors: [env, eks, ec2, k8snode]}}').notices).toEqual([
    expect.stringMatching(/detectors names eks, ec2, k8snode, .* env detector, as in OTEL_RESOURCE_ATTRIBUTES=cloud/),
  ]);
});

const HOSTS = '127.0.0.1 localhost # web\n127.0.1.1\tweb.hosts.test WEB\n';
const DNS = { 'A web': '192.0.2.7', 'PTR 7.2.0.192.in-addr.arpa': 'web.reverse.test' };

test.each([
  [['os', 'dns'], HOSTS, DNS, 'web'],
  [['dns', 'os'], HOSTS, DNS, 'web.hosts.test'],
  [['lookup'], HOSTS, DNS, 'web.hosts.test'],
  [['cname'], '', { 'CNAME web': 'web.alias.test' }, 'web.alias.test'],
  [['cname', 'lookup'], '', DNS, 'web'],
  [['lookup'], '', DNS, 'web.reverse.test'],
  [['dns', 'lookup'], '', {}, undefined],
  [['dns', 'lookup', 'os'], '', undefined, 'web'],
])('the sources %j, with the hosts file %j and the DNS %j, give %s', async (sources, hosts, answers, name) => {
  const resolver = new Resolver();
  resolver.setServers([await dnsServer(answers)]);
  const file = `${tempDir()}/hosts`;
  if (hosts) fs.writeFileSync(file, hosts);
  expect(await hostName(sources, { own: 'web', hosts: readHosts(file), resolver }, answers ? 60_000 : 10)).toBe(name);
});
