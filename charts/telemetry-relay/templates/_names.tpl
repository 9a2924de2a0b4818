{{- /* Short enough for the suffixes that a StatefulSet adds to its pods' labels. */ -}}
{{- define "relay.name" -}}
{{- $name := ternary .Release.Name (printf "%s-%s" .Release.Name .Chart.Name) (contains .Chart.Name .Release.Name) -}}
{{- $name | trunc 52 | trimSuffix "-" -}}
{{- end -}}

{{- define "relay.secretName" -}}
{{- .Values.existingSecret | default (include "relay.name" .) -}}
{{- end -}}

{{- define "relay.address" -}}
{{- printf "%s.%s.svc:%v" (include "relay.name" .) .Release.Namespace .Values.service.port -}}
{{- end -}}

{{- define "relay.scheme" -}}
{{- if .Values.config.tls_server_config }}https{{ else }}http{{ end -}}
{{- end -}}

{{- define "relay.selector" -}}
app.kubernetes.io/name: {{ .Chart.Name }}
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end -}}

{{- /* It ends with the labels, so that a template can add more. */ -}}
{{- define "relay.metadata" -}}
name: {{ include "relay.name" . }}
namespace: {{ .Release.Namespace | quote }}
labels:
  {{- include "relay.selector" . | nindent 2 }}
  app.kubernetes.io/version: {{ .Chart.AppVersion | quote }}
  app.kubernetes.io/managed-by: {{ .Release.Service }}
{{- end -}}
