# shellcheck shell=bash
# Shared by the scripts beside it, which source it.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)

# Installs those of the given Debian packages that are missing.
need_packages() {
  local package missing=() as_root=()
  for package in "$@"; do
    [[ $(dpkg-query -W -f='${db:Status-Status}' "$package" 2>/dev/null) == installed ]] || missing+=("$package")
  done
  ((${#missing[@]} > 0)) || return 0
  echo "Installing ${missing[*]}" >&2
  ((EUID == 0)) || as_root=(sudo)
  "${as_root[@]}" apt-get update -qq >&2
  "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}" >&2
}

need_build_packages() {
  need_packages g++ cmake ninja-build ccache pkgconf libboost1.81-dev libboost-json1.81-dev libboost-url1.81-dev \
    libprotobuf-dev protobuf-compiler liblua5.4-dev libspdlog-dev libfmt-dev libcli11-dev libtomlplusplus-dev \
    libssl-dev libxxhash-dev libc-ares-dev libpugixml-dev zlib1g-dev libzstd-dev coinor-libcbc-dev libjs-chart.js \
    libre2-dev libnghttp2-dev libbrotli-dev liblzma-dev libbz2-dev catch2 librapidcheck-dev
}

# configure PRESET
configure() {
  need_build_packages
  [[ -f $root/build/$1/build.ninja ]] || cmake -S "$root" --preset "$1" --log-level=WARNING >&2
}

# build PRESET [TARGET...]
build() {
  local preset=$1
  shift
  configure "$preset"
  cmake --build "$root/build/$preset" --parallel "$(nproc)" --target all "$@" >&2
}

# The commits that have been released, the latest last.
# shellcheck disable=SC2034 # those who source this use it
releases=(d4810e6)

# Builds a release from the project's history, in build/releases/COMMIT.
build_release() {
  local tree=$root/build/releases/$1
  need_packages git
  if [[ ! -d $tree ]]; then
    git -C "$root" cat-file -e "$1^{commit}" 2>/dev/null ||
      { echo "the release $1 is not in this copy's history; fetch it with 'git fetch --unshallow'" >&2 && exit 1; }
    mkdir -p "$tree.new"
    git -C "$root" archive "$1" | tar -x -C "$tree.new"
    mv "$tree.new" "$tree"
  fi
  "$tree/scripts/build"
}
