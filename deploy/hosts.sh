# shellcheck shell=bash
# Throw-away hosts with sshd, for deploy/try, which sources it. Each sees this machine's files through a
# private layer in memory, and has its own processes. It all happens under `isolated`, and in its /run.

# fetch_sshd FOLDER. Installing the package would start an sshd on this machine, so it is only unpacked on the hosts.
fetch_sshd() {
  [[ ! -x /usr/sbin/sshd ]] || return 0
  need_packages libwrap0
  mkdir -p "$1"
  compgen -G "$1/openssh-server_*.deb" >/dev/null || (cd "$1" && apt-get download -qq -o APT::Sandbox::User=root openssh-server)
}

# Makes the keys, and /run/ssh/config for reaching the hosts.
set_up_ssh() {
  mkdir -m 700 /run/ssh
  ssh-keygen -q -t ed25519 -N '' -f /run/ssh/operator
  ssh-keygen -q -t ed25519 -N '' -f /run/ssh/host
  echo "10.77.0.* $(cat /run/ssh/host.pub)" >/run/ssh/known_hosts
  printf '%s\n' 'User root' 'IdentityFile /run/ssh/operator' 'IdentitiesOnly yes' 'IdentityAgent none' 'BatchMode yes' \
    'UserKnownHostsFile /run/ssh/known_hosts' >/run/ssh/config
}

# on N COMMAND... runs it on that host.
on() { ssh -n -F /run/ssh/config "10.77.0.1$1" "$(printf '%q ' "${@:2}")"; }

# make_root FOLDER SSHD_FOLDER
make_root() {
  local root=${1:?}/root folder device package
  mkdir -p "$root"
  for folder in / /usr /var; do
    mountpoint -q "$folder" || continue
    mkdir -p "$1/upper${folder//\//-}" "$1/work${folder//\//-}"
    mount -t overlay -o "lowerdir=$folder,upperdir=$1/upper${folder//\//-},workdir=$1/work${folder//\//-}" layer "$root$folder"
  done
  for folder in dev run tmp root home; do mount -t tmpfs -o mode=755 "$folder" "$root/$folder"; done
  chmod 1777 "$root/tmp"
  for device in null zero full random urandom tty; do cp -a "/dev/$device" "$root/dev/"; done
  mkdir "$root"/dev/{pts,shm} "$root/run/sshd" "$root/etc/try"
  mount -t devpts -o newinstance,ptmxmode=666 devpts "$root/dev/pts"
  ln -s pts/ptmx "$root/dev/ptmx"
  ln -s /proc/self/fd "$root/dev/fd"

  for package in "$2"/openssh-server_*.deb; do
    [[ ! -f $package ]] || dpkg-deb --fsys-tarfile "$package" | tar -x -C "$root" ./usr/sbin/sshd
  done
  chroot "$root" sh -c 'getent passwd sshd >/dev/null || useradd --system sshd; usermod --password "*" root'
  cp /run/ssh/{host,operator.pub} "$root/etc/try/"
  printf '%s\n' 'HostKey /etc/try/host' 'AuthorizedKeysFile /etc/try/operator.pub' 'AuthenticationMethods publickey' \
    'Subsystem sftp internal-sftp' >"$root/etc/try/sshd_config"
}

# give_systemd ROOT: it gets no units but sshd's, the journal's and hopcache's, so it leaves the kernel alone.
give_systemd() {
  local units=${1:?}/usr/lib/systemd/system target
  mountpoint -q "$1" || return
  find "$units" "$1/etc/systemd/system" "$1"/usr/lib/systemd/system-generators -mindepth 1 -maxdepth 1 \
    ! -name systemd-journald.service ! -name systemd-journald.socket -exec rm -r {} +
  for target in sysinit basic shutdown network-online multi-user; do echo '[Unit]' >"$units/$target.target"; done
  echo 'Wants=sshd.service systemd-journald.service' >>"$units/multi-user.target"
  printf '%s\n' '[Service]' 'ExecStart=/usr/sbin/sshd -D -e -f /etc/try/sshd_config' >"$units/sshd.service"
}

# become_host ROOT COMMAND..., as the first process of the host's namespaces.
become_host() {
  cd "$1" || return
  mount -t proc proc proc
  mount --bind -o ro proc/sys proc/sys
  mount -t sysfs -o ro sysfs sys
  [[ $2 != */systemd ]] || mount -t cgroup2 cgroup sys/fs/cgroup
  pivot_root . mnt
  umount --lazy /mnt
  exec env -i container=hopcache-try PATH=/usr/sbin:/usr/bin \
    setpriv --bounding-set -sys_time,-sys_boot,-sys_module,-sys_rawio,-syslog "${@:2}"
}

# boot N SSHD_FOLDER [CGROUP] starts that host: with systemd, in that control group, or else with sshd alone.
boot() {
  local folder=/run/host$1 first=(/usr/sbin/sshd -D -e -f /etc/try/sshd_config)
  add_host "$1"
  make_root "$folder" "$2"
  if [[ -n ${3-} ]]; then
    give_systemd "$folder/root"
    first=(/usr/lib/systemd/systemd --unit=multi-user.target)
  fi
  (
    [[ -z ${3-} ]] || echo 0 >"$3/cgroup.procs"
    exec nsenter --net="/run/netns/host$1" setsid unshare --mount --pid --uts --ipc --cgroup --fork \
      bash -c "set -e; $(declare -f become_host); become_host \"\$@\"" host "$folder/root" "${first[@]}"
  ) </dev/null >"$folder/log" 2>&1 &
  eventually on "$1" true || { cat "$folder/log" >&2 && return 1; }
}

# Tries a command until it succeeds, for a minute.
eventually() {
  local deadline=$((SECONDS + 60))
  until "$@" >/dev/null 2>&1; do
    ((SECONDS < deadline)) || { "$@" && return || return 1; }
    sleep 0.3
  done
}
