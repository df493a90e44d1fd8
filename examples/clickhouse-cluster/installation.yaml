# Two shards of two replicas, for the Altinity operator. It expects a Keeper service named keeper, and a Secret named
# clickhouse-users with the keys admin and collector, both in the namespace clickhouse.
apiVersion: clickhouse.altinity.com/v1
kind: ClickHouseInstallation
metadata:
  name: events
  # collector.yaml has this in its endpoint.
  namespace: clickhouse
spec:
  defaults:
    templates:
      podTemplate: server
      dataVolumeClaimTemplate: data
  configuration:
    zookeeper:
      nodes:
        - host: keeper.clickhouse.svc
          port: 2181
    clusters:
      - name: events
        # Shards then run a forwarded insert as the user who sent it.
        secret:
          auto: "true"
        layout:
          shardsCount: 2
          replicasCount: 2
    # Pods have addresses in any range, and ClickHouse tells one outside a user's networks that its password is incorrect.
    # So both users may come from anywhere. Narrow that to your own pods and nodes, here or with a NetworkPolicy.
    users:
      # With no grants listed it has all that the schema needs, REMOTE and CLUSTER among them.
      admin/password:
        valueFrom:
          secretKeyRef: { name: clickhouse-users, key: admin }
      admin/networks/ip: ["0.0.0.0/0", "::/0"]
      collector/password:
        valueFrom:
          secretKeyRef: { name: clickhouse-users, key: collector }
      collector/networks/ip: ["0.0.0.0/0", "::/0"]
      collector/grants/query:
        - GRANT INSERT ON default.containerd_events
        - GRANT INSERT ON default.containerd_events_local
        # Optional. It shows the user only ids, times and nodes, and lets a resend leave out what is already stored.
        - GRANT SELECT(event_timestamp, event_uuid, node_id) ON default.containerd_events
        - GRANT SELECT(event_timestamp, event_uuid, node_id) ON default.containerd_events_local
        # These let it repair the small tables after an insert that failed half way, but also read every event.
        # - GRANT SELECT, SHOW TABLES ON default.*
        # - GRANT INSERT ON default.containerd_events_incidents
        # - GRANT INSERT ON default.containerd_events_incidents_local
        # - GRANT INSERT ON default.containerd_events_failures
        # - GRANT INSERT ON default.containerd_events_failures_local
        # - GRANT INSERT ON default.containerd_events_timeline
        # - GRANT INSERT ON default.containerd_events_timeline_local
        # - GRANT INSERT ON default.containerd_events_workloads
        # - GRANT INSERT ON default.containerd_events_workloads_local
        # - GRANT INSERT ON default.containerd_events_history
        # - GRANT INSERT ON default.containerd_events_history_local
        # - GRANT INSERT ON default.containerd_events_nodes
        # - GRANT INSERT ON default.containerd_events_nodes_local
  templates:
    podTemplates:
      - name: server
        spec:
          containers:
            - name: clickhouse
              # The operator's default is latest, with which replicas come to differ as their pods restart.
              image: clickhouse/clickhouse-server:26.3
    volumeClaimTemplates:
      - name: data
        spec:
          accessModes: [ReadWriteOnce]
          resources:
            requests:
              storage: 500Gi
