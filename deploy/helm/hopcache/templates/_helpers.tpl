{{/* Short enough for a pod's ordinal, and for the label that names its revision. */}}
{{- define "hopcache.name" -}}
{{- contains "hopcache" .Release.Name | ternary .Release.Name (printf "%s-hopcache" .Release.Name) | trunc 52 | trimSuffix "-" -}}
{{- end }}

{{- define "hopcache.selector" -}}
app.kubernetes.io/name: hopcache
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end }}

{{- define "hopcache.labels" -}}
{{ include "hopcache.selector" . }}
app.kubernetes.io/version: {{ .Chart.AppVersion | quote }}
app.kubernetes.io/managed-by: {{ .Release.Service }}
{{- end }}

{{/* The file that every replica runs, with one node that stands for them all. */}}
{{- define "hopcache.testbed" -}}
{{- $sites := deepCopy .Values.sites -}}
{{- if .Values.origin }}{{ $_ := set $sites "*" .Values.origin }}{{ end -}}
{{- if not $sites }}{{ fail "give your server, as in --set origin=http://app:8000, or give sites" }}{{ end -}}
{{- $any := .Values.ipv6 | ternary "[::]" "0.0.0.0" -}}
{{- $node := dict
  "http" (print $any ":8080")
  "cluster" (print $any ":7000")
  "admin" (print $any ":9000")
  "probes" (print $any ":9100")
  "peers" (printf "%s-peers.%s.svc:7000" (include "hopcache.name" .) .Release.Namespace)
  "cluster_secret" "/etc/hopcache-secret/secret"
  "cache" .Values.cache
  "threads" .Values.threads
  "state" "/var/lib/hopcache/state"
  "drain_delay" (printf "%vs" .Values.drainDelaySeconds)
  "sites" $sites -}}
{{- if .Values.persistence.enabled -}}
{{- $node = merge $node (dict "disk" .Values.persistence.disk "disk_path" "/var/lib/hopcache/disk") -}}
{{- end -}}
{{- if .Values.tls.existing -}}
{{- $node = merge $node (dict "https" (print $any ":8443") "tls_certificate" "/etc/hopcache-tls/tls.crt" "tls_key" "/etc/hopcache-tls/tls.key") -}}
{{- end -}}
{{- toToml (dict "heuristic" .Values.heuristic "parameters" .Values.parameters "limits" .Values.limits
  "nodes" (dict "replica" (mergeOverwrite $node .Values.node))) -}}
{{- end }}

{{/* What only a restart applies. */}}
{{- define "hopcache.restartsWith" -}}
{{- list .Values.threads .Values.ipv6 .Values.heuristic (get .Values.files .Values.heuristic) .Values.parameters
  (pick .Values.limits "program_memory" "program_instructions" "soft_state")
  (pick .Values.node "eviction" "access_log") | toJson | sha256sum -}}
{{- end }}
