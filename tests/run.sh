#!/usr/bin/env bash
# Installs what is missing, builds, and runs every test. With --sanitize, it does so under
# AddressSanitizer and UBSan in build-sanitize. Other arguments go to ctest, such as -R ranks.
set -euo pipefail
cd "$(dirname "$0")/.."

options=()
if [[ ${1:-} == --sanitize ]]; then
  shift
  export TQDEIM_BUILD=build-sanitize
  options=(-DTQDEIM_SANITIZE=ON -DCMAKE_BUILD_TYPE=None -DCMAKE_CXX_FLAGS=-O1)
fi
build=${TQDEIM_BUILD:-build}

jobs/packages.sh ccache python3-pytest python3-numpy python3-scipy python3-h5py python3-netcdf4 \
  python3-meshio python3-mpi4py gfortran python3-pip python3-venv python3-zarr \
  python3-dask openfoam procps git dpkg-dev file
jobs/build.sh "${options[@]}"
cmake --build "$build" --target tests --parallel 2
# Three at once, since the tests of the command often wait for mpirun.
ctest --test-dir "$build" --output-on-failure --no-tests=error --parallel 3 "$@"
