#!/usr/bin/env bash
# Makes the wheel, and tests it in a bare Python of conda-forge. It needs micromamba.
set -euo pipefail
cd "$(dirname "$0")/.."
root=$PWD
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
jobs/wheel.sh "$work" 3.13
cd "$work"

add() { micromamba "$1" --quiet --yes --prefix "$work/bare" --channel conda-forge "${@:2}"; }
# Without a compiler, and without any path of the build.
bare() { env -i HOME="$work" PATH="$work/bare/bin" UCX_MEM_EVENTS=no "$@"; }
add create python=3.13 pip numpy xarray cftime packaging
bare pip install --quiet --no-index tqdeim-*manylinux*.whl
if bare tqdeim --version 2>told || ! grep -q "install the package mpich" told; then
  echo "wheel.sh: a missing MPI is not explained" >&2 && exit 1
fi
add install mpich mpi4py
bare python "$root/tests/packages/in_a_bare_python.py"
