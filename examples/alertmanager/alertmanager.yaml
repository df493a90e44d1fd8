# Alertmanager's config: a message in Slack for each failing workload.
global:
  slack_api_url_file: /etc/alertmanager/secrets/slack-webhook-url

route:
  receiver: nobody
  routes:
    # The first is the alertmanager exporter's. The others are from ../prometheus/alerts.yaml.
    - matchers: ['alertname =~ "ContainerFailure|ContainersFailing|WorkloadsStuck"']
      receiver: slack
      # Without the workload here, a second one that fails would wait behind the first.
      group_by: [cluster, namespace, workload]
      group_wait: 10s
      group_interval: 1m
      repeat_interval: 4h
    # Prometheus's alerts on the collectors themselves.
    - matchers: ['alertname =~ "ContainerdCollector.*"', 'severity != "info"']
      receiver: slack-collectors
      group_by: [cluster, alertname]

receivers:
  - name: nobody
  - name: slack
    slack_configs:
      - channel: "#failures"
        send_resolved: true
        # A program's error must not format, link or mention. So the text is not Markdown, and &, < and > are escaped.
        mrkdwn_in: [pretext]
        title: >-
          {{ with .GroupLabels -}}
          {{ printf "%s/%s" .namespace .workload | reReplaceAll "&" "&amp;" | reReplaceAll "<" "&lt;" | reReplaceAll ">" "&gt;" }}
          {{ if eq $.Status "firing" }}is failing{{ else }}no longer fails{{ end }}
          {{- with .cluster }} in {{ . }}{{ end }}
          {{- end }}
        title_link: "{{ (index .Alerts 0).GeneratorURL }}"
        fallback: >-
          {{ (index .Alerts 0).Annotations.summary | reReplaceAll "&" "&amp;" | reReplaceAll "<" "&lt;" | reReplaceAll ">" "&gt;" }}
        text: |-
          {{ range .Alerts.Firing -}}
          {{ printf "%s\n%s" .Annotations.summary .Annotations.description | reReplaceAll "&" "&amp;" | reReplaceAll "<" "&lt;" | reReplaceAll ">" "&gt;" }}
          {{ end }}
  - name: slack-collectors
    slack_configs:
      - channel: "#failures"
        send_resolved: true
        text: "{{ len .Alerts }} like this: {{ (index .Alerts 0).Annotations.summary }}"
