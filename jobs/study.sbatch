#!/usr/bin/env bash
# One study:  sbatch --nodes=2 --ntasks-per-node=16 jobs/study.sbatch STUDY.toml DIR [options]
# The options are those of tqdeim run. TQDEIM names the program, and TQDEIM_LAUNCHER replaces
# mpirun, as in "srun --mpi=pmix". No size is set here, since it would override yours.
#SBATCH --job-name=tqdeim
#SBATCH --time=01:00:00
set -euo pipefail
# Binding by mpirun counts cores where SLURM may hand out hardware threads, and knows nothing of
# other jobs on the node. So the ranks of a node share the CPUs that the job has there.
read -ra launcher <<<"${TQDEIM_LAUNCHER:-mpirun --bind-to none}"
cpus=${SLURM_CPUS_PER_TASK:-}

if [[ " ${launcher[*]} " == *[\ /]srun\ * ]]; then
  # In SLURM 22.05 and 23.02, srun does not inherit --cpus-per-task.
  [[ -z $cpus ]] || export SRUN_CPUS_PER_TASK=$cpus
else
  # mpirun starts one daemon on each node, through srun. That would read any of these, and confine
  # the daemon with all its ranks to the CPUs of one task. The ranks still get the number.
  unset SRUN_CPUS_PER_TASK SLURM_CPUS_PER_TASK SLURM_TRES_PER_TASK
  [[ -z $cpus ]] || launcher+=(env "SLURM_CPUS_PER_TASK=$cpus")
fi

exec "${launcher[@]}" "${TQDEIM:-build/tqdeim}" run "${1:?name a study}" \
  --out "${2:?name a folder for the results}" "${@:3}"
