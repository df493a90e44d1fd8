// The kubelet and the control plane as subcommands of one program, because linking each alone takes minutes.
package main

import (
	"context"
	"os"

	"github.com/spf13/cobra"
	"k8s.io/component-base/cli"
	api "k8s.io/kubernetes/cmd/kube-apiserver/app"
	manager "k8s.io/kubernetes/cmd/kube-controller-manager/app"
	scheduler "k8s.io/kubernetes/cmd/kube-scheduler/app"
	node "k8s.io/kubernetes/cmd/kubelet/app"
)

// Only the chosen command is made: each registers flags and feature gates in globals.
func command(name string) *cobra.Command {
	switch name {
	case "kube-apiserver":
		return api.NewAPIServerCommand()
	case "kube-controller-manager":
		return manager.NewControllerManagerCommand()
	case "kube-scheduler":
		return scheduler.NewSchedulerCommand()
	case "kubelet":
		return node.NewKubeletCommand(context.Background())
	}
	panic("no such part of Kubernetes: " + name)
}

func main() {
	name := os.Args[1]
	os.Args = os.Args[1:]
	os.Exit(cli.Run(command(name)))
}
