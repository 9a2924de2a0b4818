{{- if .Values.prometheusRule.enabled }}
{{- $groups := (.Files.Get "alerts.yaml" | fromYaml).groups }}
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  {{- include "relay.metadata" . | nindent 2 }}
    {{- with .Values.prometheusRule.labels }}
    {{- toYaml . | nindent 4 }}
    {{- end }}
spec:
  groups:
    {{- required "the chart's alerts.yaml is a link to monitoring/alerts.yaml, and was not kept as one: copy that file there" $groups | toYaml | nindent 4 }}
{{- end }}
