#!/usr/bin/env bash
# Builds tqdeim, reconstructs the Burgers field from 8 sensors, and runs the Burgers study.
# The results go into results/quickstart, or into the folder named.
set -euo pipefail
root=$(cd -P "$(dirname "$0")/.." && pwd)
out=${1:-$root/results/quickstart}

"$root/jobs/build.sh"
mkdir -p "$out"
cd -P "$out"

# OpenMPI refuses root, and more ranks than cores, unless it is told otherwise.
export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 OMPI_MCA_rmaps_base_oversubscribe=1
program=$(cd "$root" && realpath "${TQDEIM_BUILD:-build}/tqdeim")
tqdeim() {
  printf '\n$ mpirun -n 2 tqdeim %s\n' "$*"
  mpirun -n 2 "$program" "$@"
}

tqdeim generate burgers --out data.h5
tqdeim fit data.h5:train --modes 8 --out model.h5
tqdeim sample model.h5 data.h5:test --out readings.h5
tqdeim reconstruct model.h5 readings.h5 --out field.h5
tqdeim evaluate model.h5 data.h5:test
# Without window and best, which would take minutes.
tqdeim run "$root/configs/burgers.toml" --set method=t-qdeim,t-deim,qdeim,t-coupled --out study --quiet

printf '\nThe reconstructed field is %s\nThe report is %s\n' "$PWD/field.h5" "$PWD/study/report.html"
