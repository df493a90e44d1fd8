apiVersion: 1
datasources:
  - name: ClickHouse
    type: grafana-clickhouse-datasource
    isDefault: true
    jsonData:
      host: clickhouse
      port: 8123
      protocol: http
      username: events
      defaultDatabase: default
    secureJsonData:
      password: $CLICKHOUSE_PASSWORD
