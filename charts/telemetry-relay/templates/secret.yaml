{{- if and .Values.existingSecret .Values.secrets }}
{{- fail "give either secrets or existingSecret; extraSecrets adds more Secrets of your own" }}
{{- else if not .Values.existingSecret }}
{{- $before := (lookup "v1" "Secret" .Release.Namespace (include "relay.name" .)).data | default dict }}
apiVersion: v1
kind: Secret
metadata:
  {{- include "relay.metadata" . | nindent 2 }}
data:
  {{- range list "admin-token" "read-token" }}
  {{- if not (hasKey $.Values.secrets .) }}
  {{ . }}: {{ get $before . | default (randAlphaNum 43 | b64enc) | quote }}
  {{- end }}
  {{- end }}
  {{- range $name, $value := .Values.secrets }}
  {{- if not (kindIs "string" $value) }}
  {{- fail (printf "secrets.%s must be text: put it in quotes, or use --set-string" $name) }}
  {{- end }}
  {{ $name | quote }}: {{ $value | b64enc | quote }}
  {{- end }}
{{- end }}
