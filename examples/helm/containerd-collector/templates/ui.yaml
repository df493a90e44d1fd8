{{- if (.Values.ui | default dict).enabled }}
{{- $ui := .Values.ui }}
{{- $name := printf "%s-ui" (include "collector.name" .) }}
{{- $labels := include "collector.labelsWith" (list . "collector.uiLabels") }}
{{- $service := $ui.service | default dict }}
{{- $resources := dict "requests" (dict "cpu" "20m" "memory" "128Mi") "limits" (dict "memory" "512Mi") }}
{{- $isExposed := ne ($service.type | default "ClusterIP") "ClusterIP" }}
{{- if and $isExposed (not (include "collector.publicUrl" .)) }}{{ fail "this ui.service.type needs ui.url, since the page answers only to names that it knows" }}{{ end }}
{{- if and ($ui.ingress | default dict).enabled (regexMatch "//.*/." (include "collector.publicUrl" .)) }}
{{- fail "the chart's Ingress serves the page at /, so ui.url may have no path; for one, use a proxy that takes it off" }}
{{- end }}
{{- /* With a Secret of its own, it gets none of the collectors'. */}}
{{- $page := . }}
{{- with $ui.secretName }}{{ $page = dict "Release" $.Release "Values" (set (omit $.Values "extraEnvFrom") "secretName" .) }}{{ end }}
{{- /* Of the collectors' extra volumes, only those that hold certificates and the like. Any other may lead to the node. */}}
{{- $volumes := list }}
{{- $names := list }}
{{- range include "collector.sharedVolumes" $page | fromYamlArray }}
{{- if or .secret .configMap (and .projected (not (contains "serviceAccountToken" (toJson .)))) }}
{{- $volumes = append $volumes . }}{{ $names = append $names .name }}
{{- end }}
{{- end }}
{{- range .Values.extraVolumeMounts }}
{{- if and (not (has .name $names)) (regexMatch (printf `(: |file:)%s(/|\s|\}|$)` (regexQuoteMeta .mountPath)) (include "collector.uiConfig" $)) }}
{{- fail (printf "the page needs a file in %s, but gets only volumes of Secrets and ConfigMaps; put it in one, and give its path under ui.clickhouse" .mountPath) }}
{{- end }}
{{- end }}
{{- $token := "" }}
{{- if not $ui.existingSecret }}
{{- /* An upgrade keeps the token, and so everybody's cookie. */}}
{{- $token = dig "data" "token" (randAlphaNum 40 | b64enc) (lookup "v1" "Secret" .Release.Namespace $name | default dict) }}
apiVersion: v1
kind: Secret
metadata:
  name: {{ $name }}
  labels:
    {{- $labels | nindent 4 }}
data:
  token: {{ $token }}
{{- end }}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: {{ $name }}
  labels:
    {{- $labels | nindent 4 }}
spec:
  replicas: 1
  selector:
    matchLabels:
      {{- include "collector.uiLabels" . | nindent 6 }}
  template:
    metadata:
      labels:
        {{- include "collector.labelsWith" (list . "collector.uiLabels" .Values.podLabels) | nindent 8 }}
      annotations:
        checksum/config: {{ print (include "collector.uiConfig" .) $token | sha256sum }}
        {{- with $ui.podAnnotations }}
        {{- include "collector.annotations" . | nindent 8 }}
        {{- end }}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      {{- with .Values.imagePullSecrets }}
      imagePullSecrets:
        {{- toYaml . | nindent 8 }}
      {{- end }}
      nodeSelector:
        {{- toYaml ($ui.nodeSelector | default .Values.nodeSelector) | nindent 8 }}
      {{- with $ui.tolerations }}
      tolerations:
        {{- toYaml . | nindent 8 }}
      {{- end }}
      containers:
        - name: ui
          {{- include "collector.image" . | nindent 10 }}
          args:
            - ui
            - --config=/etc/containerd-collector/config.yaml
            - --listen=:8080
            - --token-file=/etc/containerd-collector-ui/token
            {{- with include "collector.publicUrl" . }}
            - {{ print "--url=" . | quote }}
            {{- end }}
            {{- range list "" (print "." .Release.Namespace) (print "." .Release.Namespace ".svc") (print "." .Release.Namespace ".svc.cluster.local") }}
            - --host={{ $name }}{{ . }}
            {{- end }}
          {{- include "collector.environment" $page | nindent 10 }}
          ports:
            - name: http
              containerPort: 8080
          readinessProbe:
            httpGet: { path: /, port: http }
            timeoutSeconds: 5
          livenessProbe:
            httpGet: { path: /, port: http }
            timeoutSeconds: 5
            failureThreshold: 6
          resources:
            {{- toYaml ($ui.resources | default $resources) | nindent 12 }}
          securityContext:
            {{- $own := dict "runAsNonRoot" true "runAsUser" 65532 "runAsGroup" 65532 "readOnlyRootFilesystem" true "allowPrivilegeEscalation" false }}
            {{- $_ := set $own "capabilities" (dict "drop" (list "ALL")) }}
            {{- $_ := set $own "seccompProfile" (dict "type" "RuntimeDefault") }}
            {{- include "collector.merged" (list $own ($ui.securityContext | default dict)) | nindent 12 }}
          volumeMounts:
            - name: config
              mountPath: /etc/containerd-collector
              readOnly: true
            - name: ui-token
              mountPath: /etc/containerd-collector-ui
              readOnly: true
            {{- range include "collector.sharedMounts" $page | fromYamlArray }}
            {{- if has .name $names }}{{ list . | toYaml | nindent 12 }}{{ end }}
            {{- end }}
      volumes:
        - name: config
          configMap:
            name: {{ include "collector.name" . }}
            items:
              - key: ui.yaml
                path: config.yaml
        - name: ui-token
          secret:
            secretName: {{ include "collector.uiSecret" . }}
        {{- with $volumes }}{{ toYaml . | nindent 8 }}{{ end }}
---
apiVersion: v1
kind: Service
metadata:
  name: {{ $name }}
  labels:
    {{- $labels | nindent 4 }}
  {{- with $service.annotations }}
  annotations:
    {{- include "collector.annotations" . | nindent 4 }}
  {{- end }}
spec:
  type: {{ $service.type | default "ClusterIP" }}
  selector:
    {{- include "collector.uiLabels" . | nindent 4 }}
  ports:
    - name: http
      port: 8080
      targetPort: http
{{- with $ui.ingress }}
{{- if .enabled }}
---
apiVersion: networking.k8s.io/v1
kind: Ingress
metadata:
  name: {{ $name }}
  labels:
    {{- $labels | nindent 4 }}
  {{- with .annotations }}
  annotations:
    {{- include "collector.annotations" . | nindent 4 }}
  {{- end }}
spec:
  {{- with .className }}
  ingressClassName: {{ . }}
  {{- end }}
  {{- if .tlsSecretName }}
  tls:
    - hosts: [{{ .host }}]
      secretName: {{ .tlsSecretName }}
  {{- end }}
  rules:
    - host: {{ required "ui.ingress.enabled needs ui.ingress.host, since the page answers only to names that it knows" .host }}
      http:
        paths:
          - path: /
            pathType: Prefix
            backend:
              service:
                name: {{ $name }}
                port: { name: http }
{{- end }}
{{- end }}
{{- end }}
