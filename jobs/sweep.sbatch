#!/usr/bin/env bash
# jobs/submit sweep STUDY.toml -o DIR [OPTION...]
# Shortly before its time runs out, the job puts itself back in the queue, and goes on from its checkpoint.
#SBATCH --job-name=lamina-sweep
#SBATCH --ntasks=32
#SBATCH --cpus-per-task=1
#SBATCH --mem-per-cpu=2G
#SBATCH --time=4:00:00
#SBATCH --signal=B:USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append
set -euo pipefail
# shellcheck source=jobs/site.sh
source "${LAMINA_JOBS:-jobs}/site.sh"

# One element of an array has the id of the whole.
job=$SLURM_JOB_ID
if [[ -n ${SLURM_ARRAY_TASK_ID:-} ]]; then
  job=${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID
  # Elements that share a study take their index for a seed, or they would repeat each other.
  if [[ $1 != *%a* && " $* " != *" --seed"* ]]; then set -- "$@" --seed %a; fi
fi

requeue() {
  if ((${SLURM_RESTART_COUNT:-0} < ${LAMINA_MOST_RESTARTS:-20})); then scontrol requeue "$job"; fi
  wait
  exit 1
}
trap requeue USR1

# A shell runs its traps only while it waits.
run_lamina sweep "$@" &
wait $!
