// An emulated machine with cgroup v2, systemd and no network, in which a node-wide OOM harms nothing.
const fs = require('node:fs');
const path = require('node:path');
const { unpacked } = require('../../peers/debian');
const { tempDir } = require('../cleanup');
const { must, run } = require('../processes');
const { ROOT } = require('../product/cli');

/** At this level the console is silent until the kernel crashes. */
const KERNEL_ARGS =
  'console=ttyS0 loglevel=1 panic=-1 log_buf_len=8M mitigations=off tsc=reliable cryptomgr.notests init_on_alloc=0';
/** With a thread for each CPU, QEMU 7.2 can go on running code that the other CPU has changed, and the guest crashes. */
const EMULATION = '-accel tcg,thread=single -smp 2';
const MODULES = ['virtio_blk', 'overlay'];
const BOOT = `#!/busybox sh
/busybox mount -t devtmpfs dev /dev
for module in /*.ko; do /busybox insmod $module; done
/busybox mount /dev/vda /root -t ext4
exec /busybox switch_root /root /lib/systemd/systemd --unit=test.service --log-target=null --show-status=0
`;
/** The kernel must not choose the test itself. */
const TEST_UNIT = `[Unit]
DefaultDependencies=no
[Service]
OOMScoreAdjust=-1000
TasksMax=infinity
StandardOutput=file:/dev/ttyS0
ExecStart=/bin/sh -c 'ip link set lo up; cd /app; node /etc/test.js; status=$$?; sync; echo "status $$status"; reboot -f'
`;

const which = async (name) => (await must('which', [name])).trim();

async function initrd(dir) {
  const inside = path.join(dir, 'initrd');
  for (const folder of ['dev', 'root']) fs.mkdirSync(path.join(inside, folder), { recursive: true });
  fs.copyFileSync('/bin/busybox', `${inside}/busybox`);
  fs.writeFileSync(`${inside}/init`, BOOT, { mode: 0o755 });
  const all = fs.readdirSync(unpacked('lib', 'modules'), { recursive: true });
  for (const name of MODULES)
    fs.copyFileSync(
      unpacked(
        'lib',
        'modules',
        all.find((file) => file.endsWith(`/${name}.ko.xz`)),
      ),
      `${inside}/${name}.ko.xz`,
    );
  await must('sh', ['-c', 'xz -d *.xz && find . | cpio --quiet -o -H newc >../initrd.cpio'], { cwd: inside });
  return `${dir}/initrd.cpio`;
}

/** `files` maps a path in the machine to its text, or to `{ from }`, a path here. */
async function disk(dir, programs, files) {
  const root = path.join(dir, 'root');
  const copy = (from, to) => fs.cpSync(fs.realpathSync(from), path.join(root, to), { recursive: true });
  for (const folder of ['bin', 'dev', 'proc', 'run', 'sys', 'tmp', 'usr', 'var/lib', 'var/log', 'var/tmp'])
    fs.mkdirSync(path.join(root, folder), { recursive: true });
  fs.symlinkSync('/run', `${root}/var/run`);
  fs.symlinkSync('/bin', `${root}/usr/bin`);
  const usual = await Promise.all(['busybox', 'runc', 'systemctl'].map(which));
  for (const program of ['/lib/systemd/systemd', process.execPath, ...usual, ...programs]) {
    copy(program, program.startsWith('/lib/') ? program : `/bin/${path.basename(program)}`);
    for (const library of (await run('ldd', [program])).stdout.match(/\/\S+/g) ?? []) copy(library, library);
  }
  for (const applet of (await must('/bin/busybox', ['--list'])).trim().split('\n'))
    if (!fs.existsSync(`${root}/bin/${applet}`)) fs.symlinkSync('busybox', `${root}/bin/${applet}`);

  const packages = await must('npm', ['ls', '--omit=dev', '--omit=optional', '--all', '--parseable'], { cwd: ROOT });
  const own = [
    'package.json',
    'dist',
    'proto',
    'config',
    'test/support',
    'test/peers/build.js',
    'test/peers/kubernetes/go.mod',
  ];
  const needed = packages
    .trim()
    .split('\n')
    .slice(1)
    .map((folder) => path.relative(ROOT, folder))
    .filter((name) => !name.includes('chdb'));
  for (const name of [...own, ...needed]) copy(path.join(ROOT, name), `/app/${name}`);
  const system = {
    '/etc/passwd': 'root:x:0:0::/:/bin/sh\n',
    '/etc/group': 'root:x:0:\n',
    '/etc/hostname': 'node-1\n',
    '/etc/hosts': '127.0.0.1 localhost node-1\n',
    '/etc/resolv.conf': '',
    '/etc/os-release': 'ID=test\n',
    '/etc/machine-id': `${'1'.repeat(32)}\n`,
    '/etc/systemd/system/test.service': TEST_UNIT,
    '/etc/systemd/system/sysinit.target': '[Unit]\nDefaultDependencies=no\n',
  };
  for (const [name, content] of Object.entries({ ...system, ...files })) {
    fs.mkdirSync(path.dirname(path.join(root, name)), { recursive: true });
    if (content.from) copy(content.from, name);
    else fs.writeFileSync(path.join(root, name), content, { mode: content.startsWith('#!') ? 0o755 : 0o644 });
  }
  await must('mke2fs', ['-q', '-t', 'ext4', '-O', '^has_journal,^metadata_csum', '-d', root, `${dir}/disk`, '3G']);
  return `${dir}/disk`;
}

/**
 * Boots, runs `script` with Node as root, with this build in /app, and powers off. The machine also has busybox, runc
 * and `programs`. Returns the function that reads a file that the script left.
 */
async function runInMachine({ script, programs, files, minutes = 12 }) {
  const dir = tempDir();
  const image = await disk(dir, programs, { ...files, '/etc/test.js': script });
  const kernel = fs.readdirSync(unpacked('boot')).find((name) => name.startsWith('vmlinuz'));
  const output = await must('timeout', [
    `${minutes}m`,
    ...`qemu-system-x86_64 ${EMULATION} -m 896 -nodefaults -display none -no-reboot -serial stdio`.split(' '),
    ...['-kernel', unpacked('boot', kernel), '-initrd', await initrd(dir), '-append', KERNEL_ARGS],
    ...['-drive', `file=${image},format=raw,if=virtio,cache=unsafe`],
  ]);
  if (!/^status 0\r?$/m.test(output)) throw new Error(`the script did not end well. The console has:\n${output}`);
  return (file) => must('debugfs', ['-R', `cat ${file}`, image]);
}

module.exports = { runInMachine, which };
