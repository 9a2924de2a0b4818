{{- /* Takes the chart's context and a path. The timeout outlasts a reload, during which answers wait. */ -}}
{{- define "relay.probe" -}}
{{- $root := first . -}}
{{- $tls := $root.Values.config.tls_server_config | default dict -}}
timeoutSeconds: 15
{{- if or $tls.client_ca $tls.client_ca_file $tls.client_ca_env }}
{{- /* The kubelet cannot show a client certificate. */}}
tcpSocket: { port: http }
{{- else }}
httpGet: { port: http, path: {{ last . }}, scheme: {{ include "relay.scheme" $root | upper }} }
{{- end }}
{{- end -}}
