#!/usr/bin/env bash
# One study:  sbatch jobs/study.sbatch STUDY.toml DIR [options of tqdeim run]
# TQDEIM names the program, and TQDEIM_LAUNCHER replaces mpirun, as in "srun --mpi=pmix".
#SBATCH --job-name=tqdeim
#SBATCH --ntasks=2
#SBATCH --time=01:00:00
set -euo pipefail
read -ra launcher <<<"${TQDEIM_LAUNCHER:-mpirun --map-by slot:PE=${SLURM_CPUS_PER_TASK:-1}}"
export SRUN_CPUS_PER_TASK=${SLURM_CPUS_PER_TASK:-1}

exec "${launcher[@]}" "${TQDEIM:-build/tqdeim}" run "${1:?name a study}" \
  --out "${2:?name a folder for the results}" "${@:3}"
