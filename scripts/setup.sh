#!/usr/bin/env bash
# Make .venv and install all that a make target needs. Usage: scripts/setup.sh demo|quick|test
set -euo pipefail
cd "$(dirname "$0")/.."
purpose=${1:-demo}
python=${PYTHON:-python3}

apt_install() {
  local as_root=()
  command -v apt-get >/dev/null || return 1
  if [ "$(id -u)" != 0 ]; then
    command -v sudo >/dev/null || return 1
    as_root=(sudo)
  fi
  echo "Installing with apt-get, since they are missing: $*"
  "${as_root[@]}" apt-get update -qq || true
  "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "$@" >/dev/null
}

has_r_package() {
  command -v Rscript >/dev/null && Rscript -e 'quit(status = !nzchar(system.file(package = commandArgs(TRUE))))' "$1"
}

# rpy2 is compiled against R, which needs R's headers and libtirpc.
missing=()
command -v Rscript >/dev/null || missing+=(r-base-core r-base-dev libtirpc-dev)
if [ ${#missing[@]} = 0 ] && command -v dpkg >/dev/null && dpkg -s r-base-core >/dev/null 2>&1; then
  for package in r-base-dev libtirpc-dev; do
    dpkg -s "$package" >/dev/null 2>&1 || missing+=("$package")
  done
fi
r_packages=(spatstat)
[ "$purpose" = test ] && r_packages+=(reticulate testthat lintr sf)
for package in "${r_packages[@]}"; do
  has_r_package "$package" || missing+=("r-cran-$package")
done
if [ "$purpose" != quick ] && [ ${#missing[@]} != 0 ] && ! apt_install "${missing[@]}"; then
  echo "Could not install: ${missing[*]}" >&2
  if [ "$purpose" = test ]; then
    echo "The tests need R with the packages ${r_packages[*]}. Install them, and run this again." >&2
    exit 1
  fi
  echo "Going on without them." >&2
fi

if [ ! -x .venv/bin/pip ]; then
  if ! "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))'; then
    echo "Python 3.11 or later is needed. Name one, as in: make $purpose PYTHON=python3.12" >&2
    exit 1
  fi
  "$python" -c 'import ensurepip' 2>/dev/null || apt_install python3-venv python3-dev
  "$python" -m venv .venv
fi

install_extras() {
  local stamp=".venv/installed-$1"
  [ "$stamp" -nt pyproject.toml ] && return
  echo "Installing the package into .venv, with: $1"
  .venv/bin/pip install --quiet --editable ".[$1]" && touch "$stamp"
}

if [ "$purpose" = demo ]; then install_extras geo; else install_extras geo,cluster,dev; fi
if [ "$purpose" != quick ] && command -v Rscript >/dev/null; then
  extra=$(Rscript -e 'cat(if (getRversion() >= "4.5") "r" else "r-legacy")')
  install_extras "$extra" || { echo "Could not install rpy2." >&2 && [ "$purpose" != test ]; }
fi
