replicas: 3

image:
  repository: hopcache
  # The chart's appVersion by default.
  tag: ""
  pullPolicy: IfNotPresent
imagePullSecrets: []

# The server of every host that `sites` does not name, as in http://app:8000.
origin: ""
# As `sites` in a testbed file. A change needs no restart.
#   example.org: { server: "http://app:8000", rules: mine.lua, compress: true }
sites: {}
# Files for `sites` to name, such as rules. A change needs no restart. Try --set-file 'files.mine\.lua=mine.lua'.
files: {}

# Of the container's memory limit. Pages on their way take memory too.
cache: 40%
threads: auto
heuristic: cluster
# These two are as in a testbed file.
parameters: {}
limits: {}
# Further keys of a node, such as trusted_proxies and purge_from.
node: {}

resources:
  requests:
    cpu: 250m
    memory: 1Gi
  limits:
    cpu: "2"
    memory: 1Gi

# A volume for each replica, with a cache on disk. Loads then outlast a restart of all replicas too.
persistence:
  enabled: false
  size: 10Gi
  # What the cache may take of that.
  disk: 9GiB
  storageClass: ""

secret:
  # A Secret of your own with the key `secret`. Without one the chart makes a secret and keeps it over upgrades,
  # which `helm template`, and so Argo CD, cannot do.
  existing: ""

tls:
  # A Secret of the type kubernetes.io/tls makes the replicas serve HTTPS too.
  existing: ""

service:
  type: ClusterIP
  port: 80
  httpsPort: 443
  annotations: {}

# For a cluster whose pods have IPv6 addresses.
ipv6: false
# How long a replica goes on serving after it has been told to stop, while balancers find that out.
drainDelaySeconds: 5
# Must be more than that and the limit drain_timeout together.
terminationGracePeriodSeconds: 30

disruptionBudget:
  enabled: true
  maxUnavailable: 1

podAnnotations: {}
nodeSelector: {}
tolerations: []
# By default the replicas prefer different machines.
affinity: {}
