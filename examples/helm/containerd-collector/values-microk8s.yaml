containerd:
  socket: /var/snap/microk8s/common/run/containerd.sock
kubeletDir: /var/snap/microk8s/common/var/lib/kubelet
