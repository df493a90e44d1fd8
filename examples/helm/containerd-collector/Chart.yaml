apiVersion: v2
name: containerd-collector
description: Delivers containerd's events to ClickHouse and OTLP from every node
type: application
version: 0.1.0
appVersion: 0.1.0
