{{/* What the chart's pods have in common. */}}

{{- define "collector.image" -}}
image: {{ .Values.image.repository }}:{{ include "collector.text" (.Values.image.tag | default .Chart.AppVersion) }}{{ with .Values.image.digest }}@{{ . }}{{ end }}
imagePullPolicy: {{ .Values.image.pullPolicy }}
{{- end }}

{{- define "collector.environment" -}}
env:
  {{- include "collector.env" . | nindent 2 }}
{{- if or .Values.secretName .Values.extraEnvFrom }}
envFrom:
  {{- with .Values.secretName }}
  - secretRef:
      name: {{ . }}
      optional: {{ not (include "collector.needsSecret" $) }}
  {{- end }}
  {{- with .Values.extraEnvFrom }}
  {{- toYaml . | nindent 2 }}
  {{- end }}
{{- end }}
{{- end }}

{{- define "collector.container" -}}
{{ include "collector.image" . }}
args:
  - --config=/etc/containerd-collector/config.yaml
  - --shutdown-timeout={{ .Values.shutdownTimeoutSeconds }}s
{{ include "collector.environment" . }}
ports:
  - name: health
    containerPort: {{ include "collector.healthPort" . }}
  - name: metrics
    containerPort: {{ include "collector.metricsPort" . }}
{{- with include "collector.probe" (list "/" (dict "timeoutSeconds" 5 "failureThreshold" 6) .Values.livenessProbe) }}
livenessProbe:
  {{- nindent 2 . }}
{{- end }}
{{- with include "collector.probe" (list "/ready" (dict "timeoutSeconds" 5) .Values.readinessProbe) }}
readinessProbe:
  {{- nindent 2 . }}
{{- end }}
{{- if .Values.startupProbe }}
{{- with include "collector.probe" (list "/" (dict "timeoutSeconds" 5) .Values.startupProbe) }}
startupProbe:
  {{- nindent 2 . }}
{{- end }}
{{- end }}
{{- end }}

{{- define "collector.sharedMounts" -}}
{{- if .Values.secretName }}
# The whole folder, since the kubelet never updates a subPath.
- name: collector-secret
  mountPath: {{ include "collector.secretDir" . }}
  readOnly: true
{{- end }}
{{- with .Values.extraVolumeMounts }}
{{- toYaml . | nindent 0 }}
{{- end }}
{{- end }}

{{- define "collector.sharedVolumes" -}}
{{- $secretIsOptional := not (include "collector.needsSecret" .) -}}
{{- with .Values.secretName }}
- name: collector-secret
  projected:
    sources:
      # A Secret without this key means no password. With it, the later source wins.
      - configMap:
          name: {{ include "collector.name" $ }}
          items:
            - key: empty
              path: CLICKHOUSE_PASSWORD
      - secret:
          name: {{ . }}
          optional: {{ $secretIsOptional }}
{{- end }}
{{- with .Values.extraVolumes }}
{{- toYaml . | nindent 0 }}
{{- end }}
{{- end }}
