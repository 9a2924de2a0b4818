apiVersion: v1
kind: Service
metadata:
  {{- include "relay.metadata" . | nindent 2 }}
  annotations: {{ toJson .Values.service.annotations }}
spec:
  type: {{ .Values.service.type }}
  {{- if not .Values.cluster.bucket }}
  # A relay whose disk is full is not ready, and that is when its console and /metrics are needed.
  publishNotReadyAddresses: true
  {{- end }}
  selector:
    {{- include "relay.selector" . | nindent 4 }}
  ports:
    - name: {{ include "relay.scheme" . }}
      port: {{ .Values.service.port }}
      targetPort: http
