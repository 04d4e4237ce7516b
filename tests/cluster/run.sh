#!/usr/bin/env bash
# Tests a built tqdeim on two hosts, with mpirun alone and under SLURM. The hosts are namespaces of
# this machine, with a network of their own. It needs root or sudo. Arguments go to pytest.
set -euo pipefail
cd "$(dirname "$0")/../.."
build=${TQDEIM_BUILD:-build}
((EUID == 0)) || exec sudo env "PATH=$PATH:/usr/sbin" "TQDEIM_BUILD=$build" tests/cluster/run.sh "$@"

CONDA_PREFIX='' jobs/packages.sh iproute2 slurmctld slurmd slurm-client munge
python=$(sed -n 's/^TQDEIM_PYTHON:[A-Z]*=//p' "$build/CMakeCache.txt")
TQDEIM=$build/tqdeim "$python" -B -m pytest -q tests/cluster "$@"
