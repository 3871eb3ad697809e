# shellcheck shell=bash
# Shared by the benchmarks beside it, which source it. It builds, makes a scratch folder, and stops on exit
# whatever was started through it.

# shellcheck source=scripts/common.sh
source "$(dirname "${BASH_SOURCE[0]}")/../scripts/common.sh"
need_packages nginx-light wrk curl jq time procps
build release

hopcache=$root/build/release/bin/hopcache
scratch=$(mktemp -d)
chmod 755 "$scratch"
export HOPCACHE_TOKEN_FILE=$scratch/token XDG_STATE_HOME=$scratch/state
# An address of this run's own, so that no port is taken.
host=127.$((1 + $$ / 65536)).$(($$ / 256 % 256)).$(($$ % 256))
started=()
trap 'kill "${started[@]}" 2>/dev/null || true; wait; rm -rf "$scratch"' EXIT

# Runs a command in the background, and sets `pid`.
start() {
  "$@" >>"$scratch/log" 2>&1 &
  pid=$!
  started+=("$pid")
}

await() {
  curl -sf --noproxy '*' --retry 20 --retry-all-errors --retry-delay 1 -o /dev/null "$1" || { cat "$scratch/log" && return 1; }
}

# start_nginx NAME HTTP_BLOCK, on the first core.
start_nginx() {
  local folder=$scratch/$1
  mkdir -m 777 "$folder"
  cat >"$folder/nginx.conf" <<EOF
daemon off; worker_processes 1; pid nginx.pid;
events { worker_connections 16384; }
http {
  access_log off; keepalive_requests 100000000;
  client_body_temp_path t; proxy_temp_path t; fastcgi_temp_path t; uwsgi_temp_path t; scgi_temp_path t;
  $2
}
EOF
  start taskset -c 0 /usr/sbin/nginx -p "$folder" -e stderr -c nginx.conf
}

# Serves $scratch/www on port 8000, with a lifetime of an hour: the same under /pass/ with none, 1 KiB for
# anything under /pages/, and 10 KiB under /larger/.
start_origin() {
  mkdir -p "$scratch/www"
  head -c 1024 /dev/urandom >"$scratch/www/1KiB"
  head -c 10240 /dev/urandom >"$scratch/www/10KiB"
  head -c 102400 /dev/urandom >"$scratch/www/100KiB"
  start_nginx origin "sendfile on; open_file_cache max=1000; server {
    listen $host:8000; root $scratch/www; add_header Cache-Control max-age=3600;
    location /pass/ { alias $scratch/www/; add_header Cache-Control no-store; }
    location /larger/ { try_files /10KiB =404; }
    location /pages/ { try_files /1KiB =404; }
  }"
  await "http://$host:8000/1KiB"
}

# Each function below starts something in front of the origin, and sets `port` to where its clients connect.
port=8000
next_port() { port=$((port + 200)); }

# start_nginx_proxy UPSTREAM_PORT HTTP_LINES LOCATION_LINES [SERVER_LINES]
start_nginx_proxy() {
  next_port
  start_nginx "$port" "$2
    upstream next { server $host:$1; keepalive 128; keepalive_requests 100000000; }
    server { listen $host:$port; ${4:-} location / { proxy_pass http://next; proxy_http_version 1.1; proxy_set_header Connection ''; $3 } }"
  await "http://$host:$port/1KiB"
}

# start_nginx_cache [SERVER_LINES]
# shellcheck disable=SC2120 # not every benchmark has any
start_nginx_cache() {
  # shellcheck disable=SC2016 # nginx expands them
  start_nginx_proxy 8000 'sendfile on; tcp_nopush on; open_file_cache max=10000;
    proxy_cache_path pages keys_zone=pages:32m max_size=1g use_temp_path=off;' \
    'proxy_cache pages; proxy_cache_key $host$request_uri; proxy_cache_lock on; proxy_cache_revalidate on;' "${1:-}"
}

# start_haproxy UPSTREAM_PORT FRONTEND_LINE...
start_haproxy() {
  need_packages haproxy
  next_port
  printf '%s\n' global 'nbthread 1' 'maxconn 4000' defaults 'mode http' 'timeout connect 5s' 'timeout client 60s' 'timeout server 60s' \
    'http-reuse always' 'cache pages' 'total-max-size 256' 'max-object-size 1048576' 'max-age 3600' 'listen edge' "bind $host:$port" \
    "${@:2}" "server next $host:$1" >"$scratch/$port.cfg"
  start taskset -c 0 /usr/sbin/haproxy -db -f "$scratch/$port.cfg"
  await "http://$host:$port/1KiB"
}

# start_haproxy_cache [FRONTEND_LINE]
# shellcheck disable=SC2120 # not every benchmark has one
start_haproxy_cache() { start_haproxy 8000 "${1:-}" 'http-request cache-use pages' 'http-response cache-store pages'; }

# start_haproxy_chain LENGTH. Sets `pid` to all of theirs, with commas.
start_haproxy_chain() {
  local upstream=8000 all=
  for _ in $(seq "$1"); do
    start_haproxy "$upstream" 'option splice-response'
    upstream=$port all+=${all:+,}$pid
  done
  pid=$all
}

# start_nginx_chain LENGTH. Sets `pid` to all of theirs, with commas.
start_nginx_chain() {
  local upstream=8000 all=
  for _ in $(seq "$1"); do
    start_nginx_proxy "$upstream" '' 'proxy_buffers 8 64k;'
    upstream=$port all+=${all:+,}$pid
  done
  pid=$all
}

start_lone_node() {
  next_port
  start taskset -c "${cores:-0}" "$hopcache" node --listen "$host:$port" --origin "http://$host:8000" "$@"
  await "http://$host:$port/1KiB"
}

# start_path HEURISTIC NAME...: a line of nodes from "origin" through those to "edge". Sets `testbed`.
start_path() {
  local name above='' place=0 own
  next_port
  testbed=$scratch/$port.toml
  echo "heuristic = '$1'" >"$testbed"
  for name in origin "${@:2}" edge; do
    own=
    [[ $name != origin ]] || own="cache = '0'"$'\n'"sites = { '*' = 'http://$host:8000' }"
    [[ $name != edge ]] || own="http = '$host:$port'"
    printf '%s\n' "[nodes.$name]" "overlay = '$host:$((port + ++place))'" "admin = '$host:$((port + ++place))'" "$own"
    [[ -z $above ]] || printf '%s\n' '[[links]]' "between = ['$above', '$name']"
    above=$name
  done >>"$testbed"
  [[ -z ${with_keys:-} ]] || "$hopcache" keys "$testbed" >/dev/null
  start taskset -c "${cores:-0}" "$hopcache" up "$testbed"
  await "http://$host:$port/1KiB"
}

median() { sort -g | awk '{ values[NR] = $1 } END { print values[int((NR + 1) / 2)] }'; }
