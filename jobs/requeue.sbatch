#!/usr/bin/env bash
# A study that outlasts the time limit:  sbatch jobs/requeue.sbatch STUDY.toml DIR [options]
# Submit it from the top of the checkout. Five minutes before the limit the job stops and queues
# itself again, and then does only the cases that are missing.
#SBATCH --job-name=tqdeim
#SBATCH --time=04:00:00
#SBATCH --signal=B:USR1@300
#SBATCH --requeue
#SBATCH --open-mode=append
set -uo pipefail
grace_seconds=240
most_restarts=20

warned=false
trap 'warned=true' USR1
bash jobs/study.sbatch "$@" &
study=$!
wait "$study"
status=$?
[[ $warned == true ]] || exit "$status"

# The study ends after its present case. If that takes too long, only that case is lost.
kill -USR1 "$study"
for ((second = 0; second < grace_seconds; ++second)); do
  if ! kill -0 "$study" 2>/dev/null; then
    wait "$study" && exit 0
    break
  fi
  sleep 1
done
if ((${SLURM_RESTART_COUNT:-0} >= most_restarts)); then
  echo "requeue.sbatch: giving up after $most_restarts restarts; raise --time" >&2
  exit 1
fi
scontrol requeue "$SLURM_JOB_ID"
