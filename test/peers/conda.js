// Installs Kubernetes, kubectl, Helm and Firefox's driver from conda-forge into .cache. That takes seconds, where a build takes a quarter of an hour.
const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');

const [KUBERNETES, HELM] = ['1.34.3', '4.2.0'];
const PACKAGES = {
  geckodriver: ['geckodriver=0.37.1'],
  kubectl: [`kubernetes-client=${KUBERNETES}`],
  helm: [`kubernetes-helm=${HELM}`],
  kubernetes: [`kubernetes-node=${KUBERNETES}`, `kubernetes-server=${KUBERNETES}`],
};

const prefixOf = (name) => path.join(__dirname, '..', '..', '.cache', PACKAGES[name][0].replace('=', '-'));

/** A program among the packages of that name. */
function installed(name, program = name) {
  const file = path.join(prefixOf(name), 'bin', program);
  if (!fs.existsSync(file)) throw new Error(`${program} has not been installed; run node test/peers/conda.js ${name}`);
  return file;
}

if (require.main === module)
  for (const name of process.argv.slice(2).filter((each) => !fs.existsSync(path.join(prefixOf(each), 'bin')))) {
    const from = ['--override-channels', '--channel', 'conda-forge'];
    execFileSync('micromamba', ['create', '--quiet', '--yes', '--prefix', prefixOf(name), ...from, ...PACKAGES[name]], {
      stdio: ['ignore', 2, 2],
    });
  }

module.exports = { installed };
