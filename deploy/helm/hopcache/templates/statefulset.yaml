apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: {{ include "hopcache.name" . }}
  labels:
    {{- include "hopcache.labels" . | nindent 4 }}
spec:
  replicas: {{ .Values.replicas }}
  serviceName: {{ include "hopcache.name" . }}-peers
  podManagementPolicy: Parallel
  selector:
    matchLabels:
      {{- include "hopcache.selector" . | nindent 6 }}
  template:
    metadata:
      labels:
        {{- include "hopcache.selector" . | nindent 8 }}
      annotations:
        {{- merge (dict "hopcache/restarts-with" (include "hopcache.restartsWith" .)) .Values.podAnnotations | toYaml | nindent 8 }}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      terminationGracePeriodSeconds: {{ .Values.terminationGracePeriodSeconds }}
      imagePullSecrets: {{ toJson .Values.imagePullSecrets }}
      nodeSelector: {{ toJson .Values.nodeSelector }}
      tolerations: {{ toJson .Values.tolerations }}
      affinity:
        {{- if .Values.affinity }}
        {{- toYaml .Values.affinity | nindent 8 }}
        {{- else }}
        podAntiAffinity:
          preferredDuringSchedulingIgnoredDuringExecution:
            - weight: 100
              podAffinityTerm:
                topologyKey: kubernetes.io/hostname
                labelSelector:
                  matchLabels:
                    {{- include "hopcache.selector" . | nindent 20 }}
        {{- end }}
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile: { type: RuntimeDefault }
      containers:
        - name: hopcache
          image: {{ printf "%s:%v" .Values.image.repository (.Values.image.tag | default .Chart.AppVersion) | quote }}
          imagePullPolicy: {{ .Values.image.pullPolicy }}
          args: [node]
          env:
            # Commands read it too, so `kubectl exec POD -- hopcache status` needs no flag.
            - { name: HOPCACHE_TESTBED, value: /etc/hopcache/testbed.toml }
          ports:
            - { name: http, containerPort: 8080 }
            {{- if .Values.tls.existing }}
            - { name: https, containerPort: 8443 }
            {{- end }}
            - { name: cluster, containerPort: 7000 }
            - { name: admin, containerPort: 9000 }
            - { name: probes, containerPort: 9100 }
          livenessProbe:
            httpGet: { path: /livez, port: probes }
            timeoutSeconds: 5
          readinessProbe:
            httpGet: { path: /readyz, port: probes }
            periodSeconds: 2
          resources:
            {{- toYaml .Values.resources | nindent 12 }}
          securityContext:
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: settings, mountPath: /etc/hopcache, readOnly: true }
            - { name: secret, mountPath: /etc/hopcache-secret, readOnly: true }
            {{- if .Values.tls.existing }}
            - { name: tls, mountPath: /etc/hopcache-tls, readOnly: true }
            {{- end }}
            - { name: data, mountPath: /var/lib/hopcache }
      volumes:
        - name: settings
          configMap:
            name: {{ include "hopcache.name" . }}
        - name: secret
          secret:
            secretName: {{ .Values.secret.existing | default (include "hopcache.name" .) | quote }}
            defaultMode: 0440
        {{- if .Values.tls.existing }}
        - name: tls
          secret:
            secretName: {{ .Values.tls.existing | quote }}
            defaultMode: 0440
        {{- end }}
        {{- if not .Values.persistence.enabled }}
        - name: data
          emptyDir: {}
        {{- end }}
  {{- if .Values.persistence.enabled }}
  volumeClaimTemplates:
    - metadata:
        name: data
      spec:
        accessModes: [ReadWriteOnce]
        {{- with .Values.persistence.storageClass }}
        storageClassName: {{ . | quote }}
        {{- end }}
        resources:
          requests:
            storage: {{ .Values.persistence.size }}
  {{- end }}
