// Loaded before the collector, it turns off the sampling of memory and nothing else.
require('../../dist/receivers/containerd/sources/memory').Sampler.prototype.watch = () => {};
