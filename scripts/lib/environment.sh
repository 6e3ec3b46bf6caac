# Sourced by the scripts. Builds a virtual environment on first use and moves to the project root.

caller_dir=$PWD
cd "$(dirname "${BASH_SOURCE[0]}")/../.."
cache=${XDG_CACHE_HOME:-$HOME/.cache}/energy-arbiter

find_uv() {
  command -v uv && return
  if [ ! -x "$cache/uv/bin/uv" ]; then
    python3 -m pip install --quiet --upgrade --target "$cache/uv" uv >&2 ||
      { python3 -m venv "$cache/uv" && "$cache/uv/bin/pip" install --quiet uv; } >&2
  fi
  echo "$cache/uv/bin/uv"
}

# A Python on PATH, then uv's download, then Debian's package.
find_python() {
  "$uv" python find --system '>=3.14.2,<3.15' 2>/dev/null && return
  if [ ! -e "${XDG_CACHE_HOME:-$HOME/.cache}/debian-python3.14/.complete" ] &&
    UV_HTTP_RETRIES=0 "$uv" python install --quiet --no-bin 3.14 2>/dev/null; then
    "$uv" python find --system '>=3.14.2,<3.15' && return
  fi
  scripts/lib/python314 && return
  echo "Python 3.14.2 or a later 3.14 is needed, and was neither found nor could it be fetched." >&2
  return 1
}

# use_environment DIR PIP_ARGUMENTS...
use_environment() {
  local dir=$PWD/$1 wanted python
  shift
  uv=$(find_uv)
  wanted="$* $(cksum <requirements_dev.txt)"
  if ! "$dir/bin/python" -c 'import sys; sys.exit(sys.version_info < (3, 14, 2))' 2>/dev/null ||
    [ "$(cat "$dir/.installed" 2>/dev/null)" != "$wanted" ]; then
    echo "Setting up $dir (first run only)" >&2
    # On a line of its own: inside another command, its failure would go unnoticed.
    python=$(find_python)
    "$uv" venv --quiet --clear --python "$python" "$dir"
    "$uv" pip install --quiet --python "$dir" "$@"
    echo "$wanted" >"$dir/.installed"
  fi
  export VIRTUAL_ENV=$dir PATH=$dir/bin:$PATH PYTHONPATH=$PWD
}

# As root with apt, fetches the programs that are missing. Each argument is COMMAND[,OTHER]:PACKAGE.
install_missing() {
  local wanted missing=()
  for wanted in "$@"; do
    # shellcheck disable=SC2046
    command -v $(tr , ' ' <<<"${wanted%:*}") >/dev/null || missing+=("${wanted#*:}")
  done
  if [ ${#missing[@]} -gt 0 ] && [ "$(id -u)" = 0 ] && command -v apt-get >/dev/null; then
    { apt-get update -qq && apt-get install -y -qq --no-install-recommends "${missing[@]}"; } >&2 || true
  fi
}

# Installs what the lock file in this folder names, unless that is there.
use_node_modules() {
  [ "$1/node_modules" -nt "$1/package-lock.json" ] ||
    npm ci --prefix "$1" --silent --ignore-scripts --no-audit --no-fund >&2
}
