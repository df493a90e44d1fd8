// Builds the Go programs that the product is tested and measured against, each from the module pinned in its folder.
const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');

const BIN = path.join(__dirname, '..', '..', '.cache', 'bin');

const VERSION = 'k8s.io/component-base/version.gitVersion';
const kubernetesVersion = () =>
  /k8s.io\/kubernetes (v\S+)/.exec(fs.readFileSync(path.join(__dirname, 'kubernetes', 'go.mod'), 'utf8'))[1];

/** All but env and system. They would call a cloud's metadata service, and take minutes to build. */
const OTHER_DETECTORS = `akamai alibaba_ecs aws_ec2 aws_ecs aws_eks aws_elastic_beanstalk aws_lambda azure azure_aks
  azure_appservice azure_containerapps azure_functions consul digitalocean docker dynatrace gcp heroku hetzner
  ibmcloud_classic ibmcloud_vpc k8s_api kubeadm openshift openstack_nova oraclecloud scaleway tencent_cvm upcloud vultr`;
const CONTRIB_TAGS = ['contrib', ...OTHER_DETECTORS.split(/\s+/).map((name) => `omit_detector_${name}`)].join();

/** Nearly halves a build. It is not for what the benchmark runs. */
const UNOPTIMISED = '-gcflags=all=-N -l -dwarf=false';

/** By folder, which may be followed by the name of a variant. */
const BUILDS = {
  collector: ['-o', path.join(BIN, 'otelcol'), '.'],
  'collector:contrib': [
    UNOPTIMISED,
    '-ldflags=-s -w',
    '-tags',
    CONTRIB_TAGS,
    '-o',
    path.join(BIN, 'otelcol-contrib'),
    '.',
  ],
  containerd: ['-tags', 'no_btrfs,no_devmapper,no_zfs', '-o', `${BIN}/`, 'tool'],
  kubernetes: [
    UNOPTIMISED,
    `-ldflags=-s -w -X ${VERSION}=${kubernetesVersion()}`,
    '-o',
    path.join(BIN, 'kubernetes'),
    '.',
  ],
};
/** Only the benchmark needs the plain Collector, and Kubernetes comes from conda-forge unless it is asked for. */
const USUAL = ['collector:contrib', 'containerd', ...(process.env.KUBERNETES_FROM_GO ? ['kubernetes'] : [])];

function peer(name) {
  const file = path.join(BIN, name);
  if (!fs.existsSync(file)) throw new Error(`${name} has not been built; run its suite with npm run`);
  return file;
}

if (require.main === module) {
  fs.mkdirSync(BIN, { recursive: true });
  for (const build of process.argv.length > 2 ? process.argv.slice(2) : USUAL) {
    console.error(`building ${build} (the first time takes some minutes)`);
    const env = { ...process.env, CGO_ENABLED: '0' };
    execFileSync('go', ['build', '-buildvcs=false', ...BUILDS[build]], {
      cwd: path.join(__dirname, build.split(':')[0]),
      env,
      stdio: 'inherit',
    });
  }
}

module.exports = { peer };
