#!/usr/bin/env bash
# A study shared out over tasks:  sbatch --array=0-7 jobs/array.sbatch STUDY.toml DIR [options]
# Submit it from the top of the checkout. The last task to end completes the report.
#SBATCH --job-name=tqdeim
#SBATCH --array=0-3
#SBATCH --time=01:00:00
set -euo pipefail
task=$((SLURM_ARRAY_TASK_ID - SLURM_ARRAY_TASK_MIN))
if ((SLURM_ARRAY_TASK_MAX - SLURM_ARRAY_TASK_MIN + 1 != SLURM_ARRAY_TASK_COUNT)); then
  echo "array.sbatch: the tasks need consecutive numbers, as in --array=0-7" >&2
  exit 2
fi

exec bash jobs/study.sbatch "$@" --task "$task/$SLURM_ARRAY_TASK_COUNT"
