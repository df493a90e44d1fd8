# Two shards of two replicas, for the Altinity operator. It expects a Keeper service named keeper,
# and a Secret named clickhouse-users with the keys admin and collector.
apiVersion: clickhouse.altinity.com/v1
kind: ClickHouseInstallation
metadata:
  name: events
spec:
  defaults:
    templates:
      dataVolumeClaimTemplate: data
  configuration:
    zookeeper:
      nodes:
        - host: keeper
          port: 2181
    clusters:
      - name: events
        # Shards then run a forwarded insert as the user who sent it.
        secret:
          auto: "true"
        layout:
          shardsCount: 2
          replicasCount: 2
    users:
      admin/password:
        valueFrom:
          secretKeyRef: { name: clickhouse-users, key: admin }
      admin/networks/ip: ["10.0.0.0/8"]
      collector/password:
        valueFrom:
          secretKeyRef: { name: clickhouse-users, key: collector }
      collector/networks/ip: ["10.0.0.0/8"]
      collector/grants/query:
        - GRANT INSERT ON default.containerd_events
        - GRANT INSERT ON default.containerd_events_local
        # Optional. It shows the user only ids and times, and lets a resend leave out what is already stored.
        - GRANT SELECT(event_timestamp, event_uuid) ON default.containerd_events
        - GRANT SELECT(event_timestamp, event_uuid) ON default.containerd_events_local
        # These let it repair the small tables after an insert that failed half way, but also read every event.
        # - GRANT SELECT, SHOW TABLES ON default.*
        # - GRANT INSERT ON default.containerd_events_incidents
        # - GRANT INSERT ON default.containerd_events_incidents_local
        # - GRANT INSERT ON default.containerd_events_failures
        # - GRANT INSERT ON default.containerd_events_failures_local
        # - GRANT INSERT ON default.containerd_events_timeline
        # - GRANT INSERT ON default.containerd_events_timeline_local
  templates:
    volumeClaimTemplates:
      - name: data
        spec:
          accessModes: [ReadWriteOnce]
          resources:
            requests:
              storage: 500Gi
