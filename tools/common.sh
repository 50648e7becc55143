# Shared by the scripts in this folder. All that it prints goes to stderr.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
build=${IRLS_BUILD_DIR:-$root/build}
# Optional, so only the tests install them.
mpi_packages=(libopenmpi-dev openmpi-bin)

# install_packages NAME...: installs the Debian packages that are missing, or names them.
install_packages() {
  local missing=() name sudo=()
  if ! command -v dpkg-query >/dev/null; then
    [ -f "$build/build.ninja" ] || echo "This is not Debian. Install the equivalents of: $*" >&2
    return
  fi
  for name; do
    [ "$(dpkg-query -W -f '${db:Status-Status}' "$name" 2>/dev/null)" = installed ] ||
      missing+=("$name")
  done
  [ ${#missing[@]} -gt 0 ] || return 0
  if [ "$(id -u)" != 0 ]; then
    sudo=(sudo)
    [ -t 0 ] || sudo+=(--non-interactive)
  fi
  echo "Installing ${missing[*]}" >&2
  "${sudo[@]}" apt-get update -qq >&2 || true
  if ! "${sudo[@]}" env DEBIAN_FRONTEND=noninteractive \
    apt-get install -y -qq --no-install-recommends "${missing[@]}" >&2 </dev/null; then
    echo "Could not install packages. As root, run: apt-get install ${missing[*]}" >&2
    exit 1
  fi
}

# build_target TARGET [CMAKE_OPTION...]: installs what is missing and builds what is stale.
build_target() {
  local target=$1 packages
  shift
  mapfile -t packages < <(grep -v '^#' "$root/tools/packages.txt")
  install_packages "${packages[@]}"
  mkdir -p "$build"
  (
    flock 9
    # CI sets this. It is the same for every script, since a change of flags rebuilds everything.
    [ -z "${IRLS_WERROR:-}" ] || set -- "$@" "-DIRLS_WERROR=$IRLS_WERROR"
    if [ ! -f "$build/build.ninja" ] || [ $# -gt 0 ]; then
      cmake -S "$root" -B "$build" -G Ninja --log-level=WARNING "$@" >&2
    fi
    ninja -C "$build" -j "$(nproc)" "$target" 2>&1 |
      sed -u '/^ninja: \(Entering\|no work\)/d; /Re-checking globbed/d' >&2
  ) 9>"$build/.lock"
}

# build_sanitized TARGET: as build_target, with Clang's sanitizers, and moves $build to their folder.
build_sanitized() {
  install_packages clang libclang-rt-dev llvm "${mpi_packages[@]}"
  build=$build/sanitize
  build_target "$1" -DIRLS_SANITIZE=ON -DCMAKE_C_COMPILER=clang -DCMAKE_CXX_COMPILER=clang++
}

# python_environment NAME REQUIREMENT...: puts a virtual environment with these packages on PATH.
python_environment() {
  local folder=$build/venv/$1
  shift
  if [ "$(cat "$folder/requirements" 2>/dev/null)" != "$*" ]; then
    python3 -c 'import ensurepip' 2>/dev/null || install_packages python3-venv
    python3 -m venv "$folder"
    "$folder/bin/pip" install --quiet --no-compile --disable-pip-version-check "$@" >&2
    echo "$*" >"$folder/requirements"
  fi
  PATH=$folder/bin:$PATH
}
