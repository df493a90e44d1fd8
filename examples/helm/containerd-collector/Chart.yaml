apiVersion: v2
name: containerd-collector
description: Delivers containerd's events to ClickHouse and OTLP from every node
type: application
version: 0.2.0
appVersion: 0.2.0
