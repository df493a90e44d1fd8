containerd:
  socket: /var/snap/microk8s/common/run/containerd.sock
