#!/usr/bin/env bash
# Solves the flow in a box whose lid starts to slide, with OpenFOAM:
#   run.sh FOLDER VISCOSITY SPEED [SENSORS.csv]
# With the table of `tqdeim fit --sensors-csv`, it also logs the pressure at each sensor.
set -euo pipefail
export WM_PROJECT_DIR=${WM_PROJECT_DIR:-/usr/share/openfoam}

mkdir -p "$1"
cp -r "$(dirname "$0")"/{0,constant,system} "$1"
echo "viscosity $2; speed $3;" >"$1/parameters"
if [[ $# -gt 3 ]]; then
  places=$(awk -F, 'NR > 1 { print "(" $(NF - 2), $(NF - 1), $NF ")" }' "$4")
  echo "probes { type probes; libs (\"libsampling.so\"); fields (p); probeLocations ($places); }" \
    >"$1/system/probes"
fi
cd "$1"
blockMesh >log
icoFoam >>log
