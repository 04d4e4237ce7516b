#!/usr/bin/env bash
# Builds and runs a benchmark:
#   bench/run.sh [speed|start|module|estimators|scale|solvers|dynamics|plant] [--help]
# The data is generated once, into build/bench. Keep the machine quiet meanwhile.
set -euo pipefail
cd "$(dirname "$0")/.."
root=$PWD

jobs/packages.sh python3-numpy python3-scipy python3-h5py python3-sklearn python3-threadpoolctl time
[[ ${1:-} != solvers ]] || jobs/packages.sh openfoam python3-meshio
# The baselines get today's NumPy from conda-forge, since that of a distribution is years old.
if [[ -z ${TQDEIM_BASELINE_PYTHON:-} ]] && command -v micromamba >/dev/null; then
  [[ -d build-tools/numpy ]] || micromamba create -q -y -p "$root/build-tools/numpy" -c conda-forge \
    numpy scipy h5py scikit-learn threadpoolctl >&2
  export TQDEIM_BASELINE_PYTHON=$root/build-tools/numpy/bin/python
fi
TQDEIM_BUILD=build jobs/build.sh >&2
cmake --build build --target probe >&2
mkdir -p build/bench
cd build/bench
export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
PYTHONPATH=$root/build/python exec "${TQDEIM_PYTHON:-/usr/bin/python3}" -B "$root/bench/${1:-speed}.py" "${@:2}"
