# shellcheck shell=bash
# A network of namespaces, for deploy/try and bench/soak, which source it. Nothing of it is seen from outside.

need_root() {
  ((EUID == 0)) || { echo "$0 makes namespaces, so it must run as root" >&2 && exit 1; }
}

# isolated FUNCTION [ARGUMENT...] runs that function of this script as the first process of new network, mount
# and PID namespaces. When it returns, every process, mount, bridge and rule that it made is gone.
# It has all the script's functions, and its exported variables.
isolated() {
  unshare --net --mount --pid --fork --kill-child --mount-proc \
    bash -c "set -euo pipefail; $(declare -f); trap 'exit 130' INT TERM; make_hub; \"\$@\"" "$0" "$@"
}

# This namespace becomes "hub", with a bridge at 10.77.0.1.
make_hub() {
  mount -t tmpfs -o mode=755 run /run
  ip netns attach hub $$
  ip link set lo up
  ip link add name bridge0 type bridge
  ip address add 10.77.0.1/24 dev bridge0
  ip link set bridge0 up
}

# add_host N makes "hostN", on the bridge at 10.77.0.1N.
add_host() {
  ip netns add "host$1"
  ip link add name "port$1" type veth peer name eth0 netns "host$1"
  ip link set "port$1" master bridge0 up
  ip -n "host$1" address add "10.77.0.1$1/24" dev eth0
  ip -n "host$1" link set lo up
  ip -n "host$1" link set eth0 up
}
