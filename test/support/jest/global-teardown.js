const fs = require('node:fs');

module.exports = async () => {
  await globalThis.sharedServer?.stop();
  if (process.env.npm_lifecycle_event !== 'test') return;
  fs.rmSync(process.env.TEST_COMPILE_CACHE, { recursive: true, force: true });
  process.stderr.write(
    '\nLeft out, since they need more than Node:\n' +
      '  npm run test:release  this build against the last release (git, with its history)\n' +
      '  npm run test:browser  the page in real browsers, and behind a proxy (chromium, firefox-esr, micromamba, nginx)\n' +
      '  npm run test:e2e      a real containerd, terminal and mounts, and the chaos run (root, containerd, runc, busybox-static, tinyproxy)\n' +
      '  npm run test:interop  a real Collector and containerd 2.x (the same, and Go)\n' +
      '  npm run test:deploy   packages, image, chart, unit and alert rules (the same, and micromamba, buildah, systemd, promtool)\n' +
      '  npm run test:nodes    a real kubelet, cgroup v2 and Docker, of which this replayed recordings (the same, and QEMU)\n',
  );
};
