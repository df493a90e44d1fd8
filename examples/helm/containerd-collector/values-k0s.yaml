containerd:
  socket: /run/k0s/containerd.sock
kubeletDir: /var/lib/k0s/kubelet
