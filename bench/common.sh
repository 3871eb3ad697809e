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
export HOPCACHE_TOKEN_FILE=$scratch/token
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
  access_log off; keepalive_requests 100000000; sendfile on; tcp_nopush on; open_file_cache max=10000;
  client_body_temp_path t; proxy_temp_path t; fastcgi_temp_path t; uwsgi_temp_path t; scgi_temp_path t;
  $2
}
EOF
  start taskset -c 0 /usr/sbin/nginx -p "$folder" -e stderr -c nginx.conf
}

# Serves $scratch/www on port 8000, with a lifetime of an hour.
start_origin() {
  mkdir -p "$scratch/www"
  head -c 1024 /dev/urandom >"$scratch/www/1KiB"
  start_nginx origin "server { listen $host:8000; root $scratch/www; add_header Cache-Control max-age=3600; }"
  await "http://$host:8000/1KiB"
}

# start_three_nodes PORT HEURISTIC: origin, core and edge, on the first core, with clients at PORT.
# Sets `testbed`.
start_three_nodes() {
  testbed=$scratch/$1.toml
  cat >"$testbed" <<EOF
heuristic = "$2"
links = [{ between = ["origin", "core"] }, { between = ["core", "edge"] }]
[nodes]
origin = { overlay = "$host:$(($1 + 1))", admin = "$host:$(($1 + 2))", cache = "0", sites = { "*" = "http://$host:8000" } }
core = { overlay = "$host:$(($1 + 3))", admin = "$host:$(($1 + 4))" }
edge = { overlay = "$host:$(($1 + 5))", admin = "$host:$(($1 + 6))", http = "$host:$1" }
EOF
  start taskset -c 0 "$hopcache" up "$testbed"
  await "http://$host:$1/1KiB"
}

median() { sort -g | awk '{ values[NR] = $1 } END { print values[int((NR + 1) / 2)] }'; }
