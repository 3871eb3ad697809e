{{- if not .Values.secret.existing }}
{{- $earlier := lookup "v1" "Secret" .Release.Namespace (include "hopcache.name" .) }}
apiVersion: v1
kind: Secret
metadata:
  name: {{ include "hopcache.name" . }}
  labels:
    {{- include "hopcache.labels" . | nindent 4 }}
data:
  secret: {{ dig "data" "secret" (randAlphaNum 64 | b64enc) $earlier | quote }}
{{- end }}
