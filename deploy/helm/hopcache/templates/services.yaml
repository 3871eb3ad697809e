apiVersion: v1
kind: Service
metadata:
  name: {{ include "hopcache.name" . }}
  labels:
    {{- include "hopcache.labels" . | nindent 4 }}
  annotations:
    {{- toYaml .Values.service.annotations | nindent 4 }}
spec:
  type: {{ .Values.service.type }}
  selector:
    {{- include "hopcache.selector" . | nindent 4 }}
  ports:
    - { name: http, port: {{ .Values.service.port }}, targetPort: http }
    {{- if .Values.tls.existing }}
    - { name: https, port: {{ .Values.service.httpsPort }}, targetPort: https }
    {{- end }}
---
# The name by which replicas find each other. They must do so before they are ready.
apiVersion: v1
kind: Service
metadata:
  name: {{ include "hopcache.name" . }}-peers
  labels:
    {{- include "hopcache.labels" . | nindent 4 }}
spec:
  clusterIP: None
  publishNotReadyAddresses: true
  selector:
    {{- include "hopcache.selector" . | nindent 4 }}
  ports:
    - { name: tls-cluster, port: 7000 }
    - { name: tls-admin, port: 9000 }
    - { name: http-probes, port: 9100 }
