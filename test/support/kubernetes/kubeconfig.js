const fs = require('node:fs');
const path = require('node:path');
const YAML = require('yaml');
const { tempDir } = require('../cleanup');

/** Returns the file's path. */
function kubeconfigOf(server, user = {}, cluster = {}) {
  const file = path.join(tempDir(), 'kubeconfig');
  const config = {
    'current-context': 'test',
    contexts: [{ name: 'test', context: { cluster: 'test', user: 'test' } }],
    clusters: [{ name: 'test', cluster: { server, ...cluster } }],
    users: [{ name: 'test', user }],
  };
  fs.writeFileSync(file, YAML.stringify(config));
  return file;
}

module.exports = { kubeconfigOf };
