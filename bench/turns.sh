# shellcheck shell=bash disable=SC2154 # common.sh, which is sourced first, sets the variables
# How bench/speed measures.

# The CPU nanoseconds of these processes, which commas set apart, and of their children.
used() {
  local process
  for process in ${1//,/ } $(pgrep -P "$1"); do cat "/proc/$process"/task/*/schedstat; done | awk '{ sum += $1 } END { printf "%.0f", sum }'
}

kibibytes() { awk '$1 == "VmRSS:" { print $2 }' "/proc/$1/status"; }

# drive PORT PATH WRK_OPTION...: wrk's report, unless it has errors.
drive() {
  local report
  report=$(taskset -c 1 wrk -t1 -c64 -d2s "http://$host:$1$2" "${@:3}")
  if grep -qE 'Non-2xx|Socket errors' <<<"$report"; then echo "$report" >&2 && return 1; fi
  echo "$report"
}

# pages PORT SECONDS ORDER FIRST COUNT PREFIX: how many were asked for.
pages() { drive "$1" / "-d$2" --timeout 30s -s "$root/bench/pages.lua" -- "${@:3}" | awk '/requests in/ { print $1 }'; }

# fill PORT COUNT PREFIX
fill() {
  local done=0
  while ((done < $2)); do done=$((done + $(pages "$1" 2 turn $((1000000 + done)) $(($2 - done)) "$3"))); done
}

# ask_node JQ_PATH: from the status of the node at `admin`.
ask_node() { "$hopcache" status --admin "$admin" --json | jq -r ".nodes[0]$1"; }

# rate PIDS PORT PATH WRK_OPTION...: requests per CPU second.
rate() {
  local before requests
  before=$(used "$1")
  requests=$(drive "$2" "$3" "${@:4}" | awk '/requests in/ { print $1 }')
  echo $((requests * 1000000000 / ($(used "$1") - before)))
}

# rate_over_http2 PIDS PORT: the same, with ten streams on each connection.
rate_over_http2() {
  local before requests
  before=$(used "$1")
  requests=$(taskset -c 1 h2load -c64 -m10 -D2 "https://$host:$2/1KiB" | awk '/^status codes/ { print $3 }')
  echo $((requests * 1000000000 / ($(used "$1") - before)))
}

# rate_of_heads PIDS PORT PATH: by ab, since wrk would wait for a body.
rate_of_heads() {
  local before requests
  before=$(used "$1")
  requests=$(taskset -c 1 ab -qik -c64 -t2 -n1000000 "http://$host:$2$3" | awk '/^Complete requests/ { print $3 }')
  echo $((requests * 1000000000 / ($(used "$1") - before)))
}

throughput() { drive "$1" /1KiB | awk '/^Requests/ { printf "%d", $2 }'; }

# A percentile of wrk's report, in microseconds.
microseconds() { awk -v share="$1" '$1 == share { printf "%d\n", $2 * ($2 ~ /us/ ? 1 : $2 ~ /ms/ ? 1e3 : 1e6) }'; }
round_trip() { drive "$1" /pass/1KiB -c1 --latency | microseconds 50%; }

# paced_p99 RATE PORT... Each connection pauses for 2 ms on average, so their number sets the rate.
paced_p99() {
  local side
  for _ in 1 2 3 4 5; do
    for side in "${@:2}"; do
      drive "$side" /1KiB "-c$(($1 / 450))" --latency -s "$root/bench/paced.lua" | microseconds 99% >>"$scratch/p99-$side"
    done
  done
  for side in "${@:2}"; do median <"$scratch/p99-$side"; done | paste -sd' '
}

# first_threads_share PID PORT PATH WRK_OPTION...: in per cent of the process's CPU time.
first_threads_share() {
  local all first
  all=$(used "$1")
  first=$(cut -d' ' -f1 "/proc/$1/schedstat")
  drive "${@:2}" >/dev/null
  echo "$(($(cut -d' ' -f1 "/proc/$1/schedstat") - first)) $(($(used "$1") - all))" | awk '{ print 100 * $1 / $2 }'
}

figure() { printf '%-58s %s\n' "$1" "$2"; }

# Reads a line of two rates for each round.
summarise() {
  local rounds
  rounds=$(cat)
  printf '%-58s %10d %10d %7.2f\n' "$1" "$(cut -d' ' -f1 <<<"$rounds" | median)" "$(cut -d' ' -f2 <<<"$rounds" | median)" \
    "$(awk '{ print $2 ? $1 / $2 : "nan" }' <<<"$rounds" | median)"
}

# compare LABEL "PIDS PORT PATH" "PIDS PORT PATH". A difference of a few per cent needs more `turns` than five.
compare() {
  local ours theirs
  # shellcheck disable=SC2086 # each side is several words
  for _ in $(seq "${turns:-5}"); do
    ours=$("${measure:-rate}" $2)
    theirs=$("${measure:-rate}" $3)
    echo "$ours $theirs"
  done | summarise "$1"
}

# against_peers LABEL "PIDS PORT" "NGINX_PIDS PORT" "HAPROXY_PIDS PORT" PATH [WRK_OPTION]...
# The peer that counts is the one with the higher median.
against_peers() {
  local side rounds peer=2 name=nginx
  # shellcheck disable=SC2086 # each side is several words
  rounds=$(for _ in 1 2 3 4 5; do for side in "${@:2:3}"; do "${measure:-rate}" $side "${@:5}"; done | paste -sd' '; done)
  if (($(cut -d' ' -f3 <<<"$rounds" | median) > $(cut -d' ' -f2 <<<"$rounds" | median))); then peer=3 name=HAProxy; fi
  cut -d' ' -f"1,$peer" <<<"$rounds" | summarise "$1, against $name"
}
