# shellcheck shell=bash
# Shared by the scripts beside it, which source it.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)

# in_turn NAME COMMAND...: scripts may run side by side, and those that give the same name take turns.
in_turn() {
  mkdir -p "$root/build"
  flock --close "$root/build/$1.lock" "${@:2}"
}

# Installs those of the given Debian packages that are missing.
need_packages() {
  local package missing=() as_root=()
  for package in "$@"; do
    [[ $(dpkg-query -W -f='${db:Status-Status}' "$package" 2>/dev/null) == installed ]] || missing+=("$package")
  done
  ((${#missing[@]} > 0)) || return 0
  echo "Installing ${missing[*]}" >&2
  ((EUID == 0)) || as_root=(sudo)
  in_turn packages "${as_root[@]}" apt-get update -qq >&2
  in_turn packages "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}" >&2
}

need_build_packages() {
  need_packages g++ cmake ninja-build ccache mold pkgconf libboost1.81-dev libboost-json1.81-dev libboost-url1.81-dev \
    libprotobuf-dev protobuf-compiler liblua5.4-dev libspdlog-dev libfmt-dev libcli11-dev libtomlplusplus-dev \
    libssl-dev libxxhash-dev libc-ares-dev libpugixml-dev zlib1g-dev libzstd-dev coinor-libcbc-dev libjs-chart.js \
    libre2-dev libnghttp2-dev libbrotli-dev liblzma-dev libbz2-dev libhowardhinnant-date-dev catch2 librapidcheck-dev
}

# configure PRESET
configure() {
  need_build_packages
  [[ -f $root/build/$1/build.ninja ]] || in_turn "$1" cmake -S "$root" --preset "$1" --log-level=WARNING >&2
}

# build PRESET [TARGET...]
build() {
  local preset=$1
  shift
  configure "$preset"
  in_turn "$preset" cmake --build "$root/build/$preset" --parallel "$(nproc)" --target all "$@" >&2
}

# The commits that have been released, the latest last.
# shellcheck disable=SC2034 # those who source this use it
releases=(d4810e6 fe31408)

# build_release COMMIT release|quick: builds a release from the project's history, in that folder of
# build/releases/COMMIT/build. The quick build is hardly optimised.
build_release() {
  local tree=$root/build/releases/$1
  need_build_packages
  need_packages git
  if [[ ! -d $tree ]]; then
    git -C "$root" cat-file -e "$1^{commit}" 2>/dev/null ||
      { echo "the release $1 is not in this copy's history; fetch it with 'git fetch --unshallow'" >&2 && exit 1; }
    mkdir -p "$tree.new"
    git -C "$root" archive "$1" | tar -x -C "$tree.new"
    mv "$tree.new" "$tree"
  fi
  if [[ $2 != quick ]]; then
    "$tree/scripts/build"
    return
  fi
  [[ -f $tree/build/quick/build.ninja ]] || cmake -S "$tree" -B "$tree/build/quick" --preset release --log-level=WARNING \
    -DCMAKE_CXX_FLAGS_RELEASE="-Og -w -DNDEBUG" -DHOPCACHE_TESTS=OFF >&2
  cmake --build "$tree/build/quick" --parallel "$(nproc)" --target hopcache >&2
}
