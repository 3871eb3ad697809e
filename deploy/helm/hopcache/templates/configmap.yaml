apiVersion: v1
kind: ConfigMap
metadata:
  name: {{ include "hopcache.name" . }}
  labels:
    {{- include "hopcache.labels" . | nindent 4 }}
data:
  {{- merge (dict "testbed.toml" (include "hopcache.testbed" .)) .Values.files | toYaml | nindent 2 }}
