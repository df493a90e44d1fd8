const fs = require('node:fs');
const net = require('node:net');
const path = require('node:path');
const { findSocket } = require('../../../../dist/receivers/containerd/daemon/socket');
const { later, tempDir } = require('../../../support/cleanup');

async function rootWith(...sockets) {
  const root = tempDir();
  for (const socket of sockets) {
    fs.mkdirSync(path.dirname(root + socket), { recursive: true });
    const server = net.createServer((client) => client.destroy());
    await new Promise((resolve) => server.listen(root + socket, resolve));
    later(() => server.close());
  }
  return root;
}

test.each([
  ['/run/containerd/containerd.sock', 'stock'],
  ['/run/k3s/containerd/containerd.sock', 'k3s or RKE2'],
  ['/run/k0s/containerd.sock', 'k0s'],
  ['/var/snap/microk8s/common/run/containerd.sock', 'MicroK8s'],
  ['/var/run/docker/containerd/containerd.sock', 'Docker'],
])('takes %s, and says why', async (socket, system) => {
  const root = await rootWith(socket);
  expect(await findSocket(undefined, undefined, root)).toEqual({
    path: root + socket,
    origin: expect.stringContaining(system),
  });
});

test("prefers a distribution's daemon to the stock one, and names the other", async () => {
  const root = await rootWith('/run/containerd/containerd.sock', '/run/k3s/containerd/containerd.sock');
  expect(await findSocket(undefined, undefined, root)).toEqual({
    path: expect.stringContaining('k3s'),
    origin: expect.stringContaining('/run/containerd/'),
  });
});

test('the endpoint wins over $CONTAINERD_ADDRESS, and that over the search', async () => {
  const root = await rootWith('/run/containerd/containerd.sock');
  expect((await findSocket('unix:///a.sock', '/b.sock', root)).path).toBe('/a.sock');
  expect((await findSocket(undefined, '/b.sock', root)).path).toBe('/b.sock');
});

test('with none, says where it looked and what to do', async () => {
  await expect(findSocket(undefined, undefined, tempDir())).rejects.toThrow(
    /found no containerd at .*k0s.*set the receiver's endpoint/,
  );
});
