{{- if .Values.serviceMonitor.enabled }}
apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
metadata:
  {{- include "relay.metadata" . | nindent 2 }}
    {{- with .Values.serviceMonitor.labels }}
    {{- toYaml . | nindent 4 }}
    {{- end }}
spec:
  selector:
    matchLabels:
      {{- include "relay.selector" . | nindent 6 }}
  endpoints:
    - port: {{ include "relay.scheme" . }}
      scheme: {{ include "relay.scheme" . }}
      interval: {{ .Values.serviceMonitor.interval }}
      authorization:
        credentials: { name: {{ include "relay.secretName" . | quote }}, key: read-token }
      {{- with .Values.serviceMonitor.tlsConfig }}
      tlsConfig: {{ toJson . }}
      {{- end }}
      # Every pod answers for the whole relay. These make them one target, the Service, so nothing is counted twice.
      relabelings:
        - { action: replace, targetLabel: __address__, replacement: {{ include "relay.address" . | quote }} }
        - { action: labeldrop, regex: pod|container|node }
{{- end }}
