# Also for RKE2.
containerd:
  socket: /run/k3s/containerd/containerd.sock
