{{- define "collector.secretDir" -}}
/etc/containerd-collector-secret
{{- end }}

{{/* Not empty if CLICKHOUSE_PASSWORD can come only from the Secret, so that its file can stand in for the variable. */}}
{{- define "collector.passwordIsFile" -}}
{{- $given := list }}
{{- range .Values.extraEnv }}{{ $given = append $given .name }}{{ end }}
{{- if and .Values.secretName (not .Values.extraEnvFrom) (not (has "CLICKHOUSE_PASSWORD" $given)) }}true{{ end }}
{{- end }}

{{/* Not empty if the config, without its unused exporters, reads a file of the Secret or a variable that nothing else sets. */}}
{{- define "collector.needsSecret" -}}
{{- $config := include "collector.config" . | fromYaml }}
{{- $inUse := include "collector.exportersInUse" $config | fromYamlArray }}
{{- range $id, $_ := $config.exporters }}
{{- if not (has $id $inUse) }}{{ $_ := unset $config.exporters $id }}{{ end }}
{{- end }}
{{- $text := toJson $config | replace "$$" "" }}
{{- if contains (printf "%s/" (include "collector.secretDir" .)) $text }}true{{ end }}
{{- if not .Values.extraEnvFrom }}
{{- $set := list "HOSTNAME" "HOME" "STATE_DIRECTORY" }}
{{- range include "collector.env" . | fromYamlArray }}{{ $set = append $set .name }}{{ end }}
{{- range regexFindAll `\$\{(env:)?\w+\}` $text -1 }}
{{- if not (has (trimAll "${}" . | trimPrefix "env:") $set) }}true{{ end }}
{{- end }}
{{- end }}
{{- end }}
