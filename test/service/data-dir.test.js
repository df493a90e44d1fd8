const { dataDirOf } = require('../../dist/service/data-dir');

test('the data directory is the flag, $STATE_DIRECTORY, /var/lib for root, or the XDG state folder', () => {
  const env = { STATE_DIRECTORY: '/s:/t', XDG_STATE_HOME: '/x' };
  const dirs = [
    dataDirOf('/f', env, 0),
    dataDirOf(undefined, env, 0),
    dataDirOf(undefined, {}, 0),
    dataDirOf(undefined, { XDG_STATE_HOME: '/x' }, 1000),
  ];
  expect(dirs).toEqual(['/f', '/s', '/var/lib/containerd-collector', '/x/containerd-collector']);
});
