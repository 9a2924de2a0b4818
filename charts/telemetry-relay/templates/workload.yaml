{{- $cluster := .Values.cluster }}
apiVersion: apps/v1
kind: {{ if $cluster.bucket }}Deployment{{ else }}StatefulSet{{ end }}
metadata:
  {{- include "relay.metadata" . | nindent 2 }}
spec:
  {{- if $cluster.bucket }}
  replicas: {{ $cluster.replicas }}
  strategy:
    rollingUpdate: { maxSurge: 1, maxUnavailable: 0 }
  {{- else }}
  replicas: 1
  serviceName: {{ include "relay.name" . }}
  # By default a pod that is not ready is never replaced, so an upgrade could not mend it.
  podManagementPolicy: Parallel
  volumeClaimTemplates:
    - metadata: { name: data }
      spec:
        accessModes: [ReadWriteOnce]
        {{- with .Values.persistence.storageClassName }}
        storageClassName: {{ quote . }}
        {{- end }}
        resources:
          requests: { storage: {{ quote .Values.persistence.size }} }
  {{- end }}
  selector:
    matchLabels:
      {{- include "relay.selector" . | nindent 6 }}
  template:
    metadata:
      labels:
        {{- include "relay.selector" . | nindent 8 }}
      annotations: {{ toJson .Values.podAnnotations }}
    spec:
      {{- with .Values.serviceAccountName }}
      serviceAccountName: {{ quote . }}
      {{- end }}
      automountServiceAccountToken: false
      enableServiceLinks: false
      terminationGracePeriodSeconds: 45
      imagePullSecrets: {{ toJson .Values.imagePullSecrets }}
      securityContext: {{ toJson .Values.podSecurityContext }}
      nodeSelector: {{ toJson .Values.nodeSelector }}
      tolerations: {{ toJson .Values.tolerations }}
      affinity: {{ toJson .Values.affinity }}
      {{- if $cluster.bucket }}
      topologySpreadConstraints:
        - topologyKey: kubernetes.io/hostname
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels:
              {{- include "relay.selector" . | nindent 14 }}
      {{- end }}
      containers:
        - name: relay
          image: "{{ .Values.image.repository }}:{{ .Values.image.tag | default .Chart.AppVersion }}"
          imagePullPolicy: {{ .Values.image.pullPolicy }}
          args:
            - serve
            - --config=/etc/telemetry-relay/relay.yaml
            - --data=/var/lib/telemetry-relay
            - --listen=0.0.0.0:8787
            {{- if $cluster.bucket }}
            - {{ printf "--cluster=%s" $cluster.bucket | quote }}
            - --cluster-listen=$(POD_IP):7000
            {{- end }}
          ports:
            - { name: http, containerPort: 8787 }
            {{- if $cluster.bucket }}
            - { name: cluster, containerPort: 7000 }
            {{- end }}
          env:
            - name: POD_IP
              valueFrom:
                fieldRef: { fieldPath: status.podIP }
            {{- range .Values.env }}
            - {{ toJson . }}
            {{- end }}
          {{- $envFrom := .Values.envFrom }}
          {{- if $cluster.bucket }}
          {{- $name := required "cluster.existingSecret must name a Secret with RELAY_CLUSTER_KEY and the bucket's AWS_* variables" $cluster.existingSecret }}
          {{- $envFrom = append $envFrom (dict "secretRef" (dict "name" $name)) }}
          {{- end }}
          envFrom: {{ toJson $envFrom }}
          startupProbe:
            {{- include "relay.probe" (list . "/healthz") | nindent 12 }}
            periodSeconds: 2
            failureThreshold: 150
          livenessProbe:
            {{- include "relay.probe" (list . "/healthz") | nindent 12 }}
            failureThreshold: 6
          readinessProbe:
            {{- include "relay.probe" (list . "/healthz/ready") | nindent 12 }}
            periodSeconds: 5
          resources: {{ toJson .Values.resources }}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: config, mountPath: /etc/telemetry-relay, readOnly: true }
            - { name: data, mountPath: /var/lib/telemetry-relay }
            - { name: tmp, mountPath: /tmp }
      volumes:
        # One volume, so that the kubelet replaces the configuration and its secrets together.
        - name: config
          projected:
            # 0440
            defaultMode: 288
            sources:
              - configMap: { name: {{ include "relay.name" . }} }
              {{- range prepend .Values.extraSecrets (include "relay.secretName" .) }}
              - secret: { name: {{ quote . }} }
              {{- end }}
        - { name: tmp, emptyDir: {} }
        {{- if $cluster.bucket }}
        - { name: data, emptyDir: {} }
        {{- end }}
