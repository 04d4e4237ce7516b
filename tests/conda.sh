#!/usr/bin/env bash
# Builds and tests on a second stack, that of jobs/environment.yml: MPICH, HDF5 2 and a current
# compiler. It needs micromamba. The environment and the build go into build-conda.
# With --cluster, the tests on two hosts run too, which needs root or sudo. With --quick, it
# optimises less and leaves out the slowest tests.
set -euo pipefail
cd "$(dirname "$0")/.."
export TQDEIM_BUILD=build-conda
environment=$PWD/$TQDEIM_BUILD/environment

if ! cmp -s jobs/environment.yml "$environment/made-from.yml"; then
  rm -rf "$TQDEIM_BUILD"
  micromamba create --quiet --yes --prefix "$environment" --file jobs/environment.yml
  cp jobs/environment.yml "$environment/made-from.yml"
fi
inside() { micromamba run --prefix "$environment" "$@"; }

flags="-O3 -DNDEBUG"
tests=()
if [[ ${1:-} == --quick ]]; then
  flags=-O1
  tests=(--exclude-regex 'disk_errors|misreads|options|meshes|_8|packages|studies|report|^estimators(_[13])?$')
fi

inside jobs/build.sh -DTQDEIM_WERROR=ON -DCMAKE_CXX_FLAGS_RELEASE="$flags"
if ldd "$TQDEIM_BUILD/tqdeim" | grep -E 'mpi|hdf5|blas|lapack|fmt' | grep -vF "$environment/"; then
  echo "conda.sh: these libraries are not those of the environment" >&2
  exit 1
fi
inside tests/run.sh "${tests[@]}"
[[ ${1:-} != --cluster ]] || inside tests/cluster/run.sh
