apiVersion: v1
kind: ConfigMap
metadata:
  {{- include "relay.metadata" . | nindent 2 }}
data:
  relay.yaml: |
    {{- toYaml .Values.config | nindent 4 }}
