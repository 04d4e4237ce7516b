#!/usr/bin/env bash
# Makes wheels of the module and the command that bring every library but MPI:
#   jobs/wheel.sh FOLDER [VERSION...]     for these versions of Python; by default that of python3
# It needs micromamba. The libraries and the build go into build-wheel.
set -euo pipefail
(($# > 0)) || { echo "usage: $0 FOLDER [VERSION...]" >&2 && exit 2; }
mkdir -p -- "$1"
folder=$(realpath -- "$1")
versions=("${@:2}")
(($# > 1)) || versions=("$(python3 -c 'import sys; print(*sys.version_info[:2], sep=".")')")
command -v micromamba >/dev/null || { echo "$0: it needs micromamba" >&2 && exit 2; }
cd "$(dirname "$0")/.."
build=$PWD/build-wheel
libraries=$build/environment

if ! cmp -s packaging/wheel/environment.yml "$libraries/made-from.yml"; then
  rm -rf "$build"
  micromamba create --quiet --yes --prefix "$libraries" --file packaging/wheel/environment.yml
  cp packaging/wheel/environment.yml "$libraries/made-from.yml"
fi
inside() { micromamba run --prefix "$libraries" "$@"; }

cores=$(nproc)
for version in "${versions[@]}"; do
  python=$build/python-$version/bin/python
  [[ -x $python ]] || micromamba create --quiet --yes --prefix "${python%/bin/*}" \
    --override-channels --channel conda-forge "python=$version" pybind11
  # PETSc would bring dozens of libraries, for the examples of `generate` alone.
  inside cmake -B "$build" --log-level=WARNING -U '*Python*' -U 'pybind11*' -DTQDEIM_TESTS=OFF \
    -DTQDEIM_WITH_PETSC=OFF -DTQDEIM_WITH_PYTHON=ON -DTQDEIM_PYTHON="$python" \
    -DCMAKE_INSTALL_LIBDIR=lib
  inside cmake --build "$build" --parallel "${CMAKE_BUILD_PARALLEL_LEVEL:-$((cores < 6 ? cores : 6))}"
  inside env PYTHONPATH=drivers/python "$python" -B packaging/wheel/bundle.py "$build" "$folder"
done
