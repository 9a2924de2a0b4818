{{- if .Values.cluster.bucket }}
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  {{- include "relay.metadata" . | nindent 2 }}
spec:
  maxUnavailable: 1
  selector:
    matchLabels:
      {{- include "relay.selector" . | nindent 6 }}
{{- if .Values.cluster.networkPolicy }}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  {{- include "relay.metadata" . | nindent 2 }}
spec:
  podSelector:
    matchLabels:
      {{- include "relay.selector" . | nindent 6 }}
  policyTypes: [Ingress]
  ingress:
    - ports: [{ port: 8787 }]
    - ports: [{ port: 7000 }]
      from:
        - podSelector:
            matchLabels:
              {{- include "relay.selector" . | nindent 14 }}
{{- end }}
{{- end }}
