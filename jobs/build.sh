#!/usr/bin/env bash
# Installs what is missing and builds build/tqdeim, optimised. Arguments go to cmake, such as
# -DTQDEIM_NATIVE=ON. TQDEIM_BUILD names another build folder.
set -euo pipefail
cd "$(dirname "$0")/.."
build=${TQDEIM_BUILD:-build}

jobs/packages.sh g++ make cmake pkg-config openmpi-bin libopenmpi-dev libfftw3-mpi-dev \
  libscalapack-openmpi-dev libhdf5-openmpi-dev libpetsc-real-dev libopenblas-dev liblapacke-dev \
  libcli11-dev libtomlplusplus-dev nlohmann-json3-dev libfmt-dev liblzf-dev libzip-dev \
  zlib1g-dev liblz4-dev liblzma-dev libpugixml-dev libboost-test-dev gnuplot-nox \
  libhowardhinnant-date-dev tzdata python3-dev pybind11-dev python3-numpy python3-xarray \
  python3-cftime python3-matplotlib

cmake -B "$build" --log-level=WARNING "$@"
# A compiler takes up to 2 GB, and login nodes are shared.
cores=$(nproc)
cmake --build "$build" --parallel "${CMAKE_BUILD_PARALLEL_LEVEL:-$((cores < 6 ? cores : 6))}"
