#!/usr/bin/env bash
# Installs those of the named Debian or Ubuntu packages that are missing. Elsewhere it lists them.
set -euo pipefail

# The environment of jobs/environment.yml has everything.
[[ ! -e ${CONDA_PREFIX:-/nowhere}/include/fftw3-mpi.h ]] || exit 0

if ! command -v apt-get >/dev/null || ! command -v dpkg-query >/dev/null; then
  echo "This is no Debian or Ubuntu. Load or install the equivalents of: $*" >&2
  exit 0
fi

missing=()
for package in "$@"; do
  state=$(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null || true)
  [[ $state == installed ]] || missing+=("$package")
done
((${#missing[@]} > 0)) || exit 0

as_root=(env DEBIAN_FRONTEND=noninteractive)
if ((EUID != 0)); then
  if ! command -v sudo >/dev/null || ! { sudo -n true 2>/dev/null || sudo -v; }; then
    echo "Without sudo these packages are not installed; modules may stand in: ${missing[*]}" >&2
    exit 0
  fi
  as_root=(sudo "${as_root[@]}")
fi
echo "Installing ${missing[*]}" >&2
"${as_root[@]}" apt-get -qq -o DPkg::Lock::Timeout=300 update
"${as_root[@]}" apt-get -qq -o DPkg::Lock::Timeout=300 install -y --no-install-recommends \
  "${missing[@]}" >/dev/null
