package main

// The benchmark's "Go rewrite": a minimal receiver that builds the records that ours does.
// It has no reconnection, no gaps and no saved state, and it looks containers up in line.

import (
	"context"
	"fmt"
	"log"
	"strings"
	"time"

	apievents "github.com/containerd/containerd/api/events"
	containers "github.com/containerd/containerd/api/services/containers/v1"
	events "github.com/containerd/containerd/api/services/events/v1"
	"github.com/containerd/containerd/api/types"
	"github.com/google/uuid"
	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/consumer"
	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/plog"
	"go.opentelemetry.io/collector/receiver"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/metadata"
	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/proto"
)

type containerdConfig struct {
	Endpoint string `mapstructure:"endpoint"`
}

type identity struct {
	resource pcommon.Resource
	name     string
}

type containerdReceiver struct {
	endpoint string
	next     consumer.Logs
	conn     *grpc.ClientConn
	known    map[string]identity
}

var (
	node       = uuid.NewSHA1(uuid.NameSpaceDNS, []byte("node-1"))
	eventNames = strings.NewReplacer("/", ".", "-", "_")
	asJSON     = protojson.MarshalOptions{UseProtoNames: true, EmitUnpopulated: true}
)

func containerdFactory() receiver.Factory {
	create := func(_ context.Context, _ receiver.Settings, config component.Config, next consumer.Logs) (receiver.Logs, error) {
		return &containerdReceiver{endpoint: config.(*containerdConfig).Endpoint, next: next, known: map[string]identity{}}, nil
	}
	defaults := func() component.Config { return &containerdConfig{} }
	return receiver.NewFactory(component.MustNewType("containerd"), defaults, receiver.WithLogs(create, component.StabilityLevelAlpha))
}

func (r *containerdReceiver) Start(context.Context, component.Host) error {
	r.conn = must(grpc.NewClient("unix://"+r.endpoint, grpc.WithTransportCredentials(insecure.NewCredentials())))
	stream := must(events.NewEventsClient(r.conn).Subscribe(context.Background(), &events.SubscribeRequest{}))
	go func() {
		for envelope, err := stream.Recv(); err == nil; envelope, err = stream.Recv() {
			if err := r.next.ConsumeLogs(context.Background(), r.record(envelope)); err != nil {
				log.Print(err)
			}
		}
	}()
	return nil
}

func (r *containerdReceiver) Shutdown(context.Context) error { return r.conn.Close() }

func (r *containerdReceiver) identify(namespace, id string) identity {
	if found, ok := r.known[namespace+"/"+id]; ok {
		return found
	}
	ctx := metadata.AppendToOutgoingContext(context.Background(), "containerd-namespace", namespace)
	reply, _ := containers.NewContainersClient(r.conn).Get(ctx, &containers.GetContainerRequest{ID: id})
	image, labels := reply.GetContainer().GetImage(), reply.GetContainer().GetLabels()
	label := func(key string) string { return labels["io.kubernetes."+key] }
	name, tag, _ := strings.Cut(image, ":")
	found := identity{pcommon.NewResource(), fmt.Sprintf("%s/%s %s (%s)", label("pod.namespace"), label("pod.name"), label("container.name"), image)}
	_ = found.resource.Attributes().FromRaw(map[string]any{
		"service.name": "containerd", "host.name": "node-1", "container.runtime.name": "containerd", "container.runtime.version": "1.6",
		"container.id": id, "container.name": label("container.name"), "container.image.name": name, "container.image.tags": []any{tag},
		"containerd.image.ref": image, "containerd.container.kind": labels["io.cri-containerd.kind"], "k8s.namespace.name": label("pod.namespace"),
		"k8s.pod.name": label("pod.name"), "k8s.pod.uid": label("pod.uid"), "k8s.container.name": label("container.name"),
	})
	r.known[namespace+"/"+id] = found
	return found
}

func (r *containerdReceiver) record(envelope *types.Envelope) plog.Logs {
	message := must(envelope.Event.UnmarshalNew())
	id := ""
	if task, ok := message.(interface{ GetContainerID() string }); ok {
		id = task.GetContainerID()
	} else if container, ok := message.(interface{ GetID() string }); ok {
		id = container.GetID()
	}
	who := r.identify(envelope.Namespace, id)

	logs := plog.NewLogs()
	group := logs.ResourceLogs().AppendEmpty()
	who.resource.CopyTo(group.Resource())
	scope := group.ScopeLogs().AppendEmpty()
	scope.Scope().SetName("containerd-collector")
	record := scope.LogRecords().AppendEmpty()
	record.SetTimestamp(pcommon.NewTimestampFromTime(envelope.Timestamp.AsTime()))
	record.SetObservedTimestamp(pcommon.NewTimestampFromTime(time.Now()))
	record.SetEventName("containerd" + eventNames.Replace(envelope.Topic))
	record.SetSeverityNumber(plog.SeverityNumberInfo)
	record.SetSeverityText("INFO")
	record.Body().SetStr(who.name + " " + envelope.Topic)
	attributes := record.Attributes()
	attributes.PutStr("log.record.uid", uuid.NewSHA1(node, must(proto.Marshal(envelope))).String())
	attributes.PutStr("containerd.namespace", envelope.Namespace)
	attributes.PutStr("containerd.topic", envelope.Topic)
	attributes.PutStr("containerd.event.type", string(message.ProtoReflect().Descriptor().Name()))
	attributes.PutStr("containerd.event.payload", string(must(asJSON.Marshal(message))))
	if process, ok := message.(interface{ GetPid() uint32 }); ok {
		attributes.PutInt("process.pid", int64(process.GetPid()))
	}
	if exec, ok := message.(interface{ GetExecID() string }); ok {
		attributes.PutStr("containerd.exec.id", exec.GetExecID())
	}
	if exit, ok := message.(*apievents.TaskExit); ok {
		reason := "completed"
		if exit.ExitStatus != 0 {
			reason = "error"
		}
		attributes.PutStr("containerd.exec.id", exit.ID)
		attributes.PutInt("process.exit.code", int64(exit.ExitStatus))
		attributes.PutStr("containerd.exit.reason", reason)
	}
	return logs
}
