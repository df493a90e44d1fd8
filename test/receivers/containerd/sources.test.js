const { dockerOf } = require('../../../dist/receivers/containerd/open-sources');
const { planOf } = require('../../support/product/records');

test.each([
  ['off', false],
  ['false', false],
  ['""', false],
  ['null', false],
  ['unix:///nonexistent/docker.sock', true],
])('docker_endpoint: %s', (value, isUsed) => {
  const { config } = planOf(`receivers: {containerd: {docker_endpoint: ${value}}}`).receivers.get('containerd');
  expect(dockerOf(config, 'containerd') !== undefined).toBe(isUsed);
});
