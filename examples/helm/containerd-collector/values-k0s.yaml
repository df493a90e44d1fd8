containerd:
  socket: /run/k0s/containerd.sock
