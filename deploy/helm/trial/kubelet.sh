# shellcheck shell=bash disable=SC2154 # deploy/helm/try sets the variables
# Stands in for the scheduler, the kubelet, DNS and kube-proxy. It runs each pod under podman, in a network
# namespace of its own, as the pod's specification says. A real kubelet would change the whole machine's settings.

# api METHOD PATH [BODY], within the namespace.
api() {
  local type=application/json group=api/v1
  [[ $1 != PATCH ]] || type=application/merge-patch+json
  [[ $2 != endpointslices* ]] || group=apis/discovery.k8s.io/v1
  curl -sf -X "$1" -H "Content-Type: $type" ${3:+--data "$3"} "http://127.0.0.1:8001/$group/namespaces/$namespace/$2"
}

# project FOLDER JSON: gives the folder these files, which are in base64, by moving one link as a kubelet does.
project() {
  local version file
  version=..$(md5sum <<<"$2" | cut -c1-12)
  [[ $(readlink "$1/..data") != "$version" ]] || return 0
  mkdir -p "$1/$version"
  for file in $(jq -r 'keys[]' <<<"$2"); do
    jq -r --arg file "$file" '.[$file]' <<<"$2" | base64 -d >"$1/$version/$file"
    ln -sfn "..data/$file" "$1/$file"
  done
  ln -s "$version" "$1/..next" && mv -T "$1/..next" "$1/..data"
}

project_volumes() {
  local name files
  while read -r name files; do project "$work/volumes/$name" "$files"; done < <(
    api GET configmaps | jq -r '.items[] | "configmap-\(.metadata.name) \(.data | map_values(@base64) | tojson)"'
    api GET 'secrets?fieldSelector=type=Opaque' | jq -r '.items[] | "secret-\(.metadata.name) \(.data | tojson)"'
  )
}

# podman's arguments for a pod, one on each line.
# shellcheck disable=SC2016 # jq expands them
arguments_of='
  .metadata.uid as $uid | .spec as $pod | .spec.containers[0] as $container
  | "--name=\($uid)", "--hostname=\(.metadata.name)", "--stop-timeout=\($pod.terminationGracePeriodSeconds)",
    "--user=\($pod.securityContext.runAsUser):\($pod.securityContext.runAsGroup)",
    ($container.securityContext | "--read-only=\(.readOnlyRootFilesystem)", "--cap-drop=\(.capabilities.drop[])",
      "--security-opt=no-new-privileges=\(.allowPrivilegeEscalation | not)"),
    ($container.env[] | "--env=\(.name)=\(.value)"),
    ($container.volumeMounts[] | . as $mount | $pod.volumes[] | select(.name == $mount.name)
      | "--volume=\($volumes)/" + (
          if .configMap then "configmap-\(.configMap.name)" elif .secret then "secret-\(.secret.secretName)"
          else "data-\(.persistentVolumeClaim.claimName // $uid)" end)
        + ":\($mount.mountPath):" + (if $mount.readOnly then "ro" else "rw" end)),
    $container.image, $container.args[]'

# start_pod NAME UID ADDRESS
start_pod() {
  local arguments argument link=pod${3##*.}
  api POST "pods/$1/binding" "{\"metadata\": {\"name\": \"$1\"}, \"target\": {\"name\": \"machine\"}}" >/dev/null
  ip netns add "$2"
  ip link add "$link" type veth peer eth0 netns "$2"
  ip link set "$link" master bridge up
  ip -n "$2" -batch - <<<"address add $3/24 dev eth0"$'\n''link set eth0 up'$'\n''link set lo up'
  mapfile -t arguments < <(api GET "pods/$1" | jq -r --arg volumes "$work/volumes" "$arguments_of")
  for argument in "${arguments[@]}"; do
    argument=${argument#--volume=}
    [[ $argument != "$work"/volumes/data-* ]] || install -d -m 777 "${argument%%:*}"
  done
  network_of=$2 podman run --rm --pull=never --network=host --read-only-tmpfs=false --log-driver=none \
    --volume="$work/resolv.conf:/etc/resolv.conf:ro" "${arguments[@]}" >>"$work/$1.log" 2>&1 &
}

# stop_pod NAME UID
stop_pod() {
  podman stop "$2" >/dev/null
  ip netns delete "$2"
  api DELETE "pods/$1?gracePeriodSeconds=0" >/dev/null
}

# set_status NAME ADDRESS True|False
set_status() {
  api PATCH "pods/$1/status" "{\"status\": {\"phase\": \"Running\", \"podIP\": \"$2\", \"podIPs\": [{\"ip\": \"$2\"}],
    \"conditions\": [{\"type\": \"Ready\", \"status\": \"$3\", \"lastTransitionTime\": \"$(date -u +%FT%TZ)\"}]}}" >/dev/null
}

# Gives DNS the addresses of each Service, and lists those that clients are sent to in $work/ready.
follow_services() {
  local dns=$1
  api GET endpointslices | jq -r --arg namespace "$namespace" '.items[] | .metadata.labels["kubernetes.io/service-name"] as $service
    | .endpoints[]? | select(.conditions.ready) | "\(.addresses[0]) \($service).\($namespace).svc.cluster.local"' >"$work/hosts.next"
  cmp -s "$work/hosts.next" "$work/hosts" && return
  mv "$work/hosts.next" "$work/hosts"
  kill -HUP "$dns"
  awk '$2 !~ /-peers\./ { print $1 }' "$work/hosts" >"$work/ready.next" && mv "$work/ready.next" "$work/ready"
}

run_kubelet() {
  local dns name uid is_deleted probe now last=1
  local -A address=() readiness=() is_stopping=()
  printf '%s\n' "nameserver $network.1" "search $namespace.svc.cluster.local svc.cluster.local cluster.local" 'options ndots:5' >"$work/resolv.conf"
  touch "$work/hosts" "$work/ready"
  dnsmasq --keep-in-foreground --conf-file=/dev/null --pid-file= --user=root --no-resolv --no-hosts --local=/#/ --local-ttl=30 \
    --addn-hosts="$work/hosts" --bind-interfaces --listen-address="$network.1" &
  dns=$!
  while sleep 0.3; do
    project_volumes
    while read -r name uid is_deleted probe; do
      if [[ $is_deleted == true ]]; then
        [[ -n ${is_stopping[$uid]:-} ]] || stop_pod "$name" "$uid" &
        is_stopping[$uid]=yes
        continue
      fi
      if [[ -z ${address[$uid]:-} ]]; then
        address[$uid]=$network.$((++last))
        start_pod "$name" "$uid" "${address[$uid]}"
      fi
      curl -sf -m 1 -o /dev/null "http://${address[$uid]}:$probe" && now=True || now=False
      [[ ${readiness[$uid]:-} == "$now" ]] || set_status "$name" "${address[$uid]}" "$now"
      readiness[$uid]=$now
    done < <(api GET pods | jq -r '.items[] | .spec.containers[0] as $container | $container.readinessProbe.httpGet as $probe
      | "\(.metadata.name) \(.metadata.uid) \(.metadata.deletionTimestamp != null) \($container.ports[]
        | select(.name == $probe.port).containerPort)\($probe.path)"')
    follow_services "$dns"
  done
}
