#!/usr/bin/env bash
# Runs the scripts in jobs/ on a one-node SLURM that it starts on loopback and stops again.
# It needs a built tqdeim, and root or sudo.
set -euo pipefail
cd "$(dirname "$0")/.."
((EUID == 0)) || exec sudo tests/slurm.sh
jobs/packages.sh slurmctld slurmd slurm-client munge python3-minimal

work=$(mktemp -d)
daemons=()
stop() {
  local status=$?
  ((status == 0)) || tail -n 30 "$work"/*.log "$work"/*.out >&2 || true
  timeout 10 scancel --user root 2>/dev/null || true
  ((${#daemons[@]} == 0)) || kill "${daemons[@]}" 2>/dev/null || true
  wait
  rm -rf "$work"
}
trap stop EXIT

free_port() {
  python3 -c 'import socket; s = socket.socket(); s.bind(("127.0.0.1", 0)); print(s.getsockname()[1])'
}

# wait_until DESCRIPTION COMMAND...
wait_until() {
  for _ in $(seq 900); do
    "${@:2}" && return
    sleep 0.2
  done
  echo "slurm.sh: gave up waiting until $1" >&2
  return 1
}

node_is_idle() { [[ $(sinfo --noheader --format %t 2>/dev/null) == idle ]]; }
has_finished_cases() { compgen -G "$1/cases/*.json" >/dev/null; }
has_state() { scontrol show job "$1" | grep -q "JobState=$2"; }
expect_cases() {
  local lines
  lines=$(wc -l <"$1/results.csv")
  ((lines == 2 * $2 + 1)) && grep -q '<svg' "$1/report.html"
}

chmod 755 "$work"
mkdir "$work/state" "$work/spool"
export SLURM_CONF=$work/slurm.conf
cat >"$SLURM_CONF" <<EOF
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
SlurmctldPort=$(free_port)
SlurmdPort=$(free_port)
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
# A requeued job waits for its credential to expire.
AuthInfo=socket=$work/munge.socket,cred_expire=10
SlurmUser=root
StateSaveLocation=$work/state
SlurmdSpoolDir=$work/spool
SlurmctldPidFile=$work/slurmctld.pid
SlurmdPidFile=$work/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SlurmdParameters=config_overrides
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=sched_interval=1,batch_sched_delay=0
NodeName=localhost NodeAddr=127.0.0.1 CPUs=4
PartitionName=all Nodes=localhost Default=YES
EOF

mungekey --create --keyfile "$work/munge.key"
munged --foreground --force --socket "$work/munge.socket" --key-file "$work/munge.key" \
  --pid-file "$work/munged.pid" --seed-file "$work/munged.seed" >"$work/munged.log" 2>&1 &
daemons+=($!)
wait_until "munged runs" test -S "$work/munge.socket"
slurmctld -D >"$work/slurmctld.log" 2>&1 &
daemons+=($!)
slurmd -D -N localhost >"$work/slurmd.log" 2>&1 &
daemons+=($!)
wait_until "the node is idle" node_is_idle

export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 SBATCH_OUTPUT=$work/%j.out
# The node claims more cores than the machine may have.
export OMPI_MCA_mpi_yield_when_idle=1

echo "One study, under mpirun and under srun"
sbatch --wait jobs/study.sbatch configs/small.toml "$work/with space"
expect_cases "$work/with space" 9
TQDEIM_LAUNCHER="srun --mpi=pmix" sbatch --wait jobs/study.sbatch configs/small.toml "$work/srun"
expect_cases "$work/srun" 9

echo "An array of tasks"
sbatch --wait --array=1-3 jobs/array.sbatch configs/small.toml "$work/array"
expect_cases "$work/array" 9

echo "A job that is warned of its time limit"
job=$(sbatch --parsable jobs/requeue.sbatch configs/small.toml "$work/requeue" \
  --set "added_noise={ from = 1, to = 40 }")
wait_until "a case is done" has_finished_cases "$work/requeue"
scancel --batch --signal USR1 "$job"
wait_until "the job is complete" has_state "$job" COMPLETED
scontrol show job "$job" | grep -q Restarts=1
grep -q "a signal stopped the study" "$work/$job.out"
expect_cases "$work/requeue" 360
echo "The SLURM jobs work"
