#!/usr/bin/env bash
# slurm_test.sh LAMINA: submits the CPU job scripts to a private SLURM. Exits with 77 where that cannot start.
set -euo pipefail
export LAMINA=$1
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
# shellcheck source=tests/private_slurm.sh
source "$root/tests/private_slurm.sh"

work=$(mktemp -d)
trap 'stop_slurm; rm -rf "$work"' EXIT
cd "$work"
if ! start_slurm "$work/slurm" >reason; then
  echo "Skipped: $(cat reason)"
  exit 77
fi
if [[ -n ${CONDA_PREFIX:-} && $(ldd "$LAMINA") == *"$CONDA_PREFIX"/lib/libmpi* ]]; then
  echo "Skipped: conda's MPI is not built for this machine's SLURM"
  exit 77
fi
if [[ $("$LAMINA" info) != *MPICH* ]] && ! srun --mpi=list 2>&1 | grep -q pmix; then
  echo "Skipped: this SLURM has no PMIx"
  exit 77
fi
export OMPI_MCA_btl=self,vader UCX_TLS=self,sm
counties=$root/examples/data/wisconsin_counties.geojson

fail() {
  echo "Failed: $1"
  tail -n 20 slurm-*.out
  scontrol show job
  exit 1
}
submit() {
  "$root/jobs/submit" --parsable --ntasks=2 --cpus-per-task=1 "$@"
}
job_has() {
  scontrol --oneliner show job "$1" | grep -Eq "$2"
}
finish() {
  await 120 job_has "$1" 'JobState=(COMPLETED|FAILED)' || fail "job $1 did not end"
  if ! job_has "$1" JobState=COMPLETED || ! grep -q '"ranks": 2' "$2/summary.json"; then fail "$2 did not run on two ranks"; fi
}

finish "$(submit large_map "$counties" --value poverty1990 --grid 128 -o map)" map
grep -q '"threads": 1' map/summary.json || fail "the threads do not follow the grant"
finish "$(submit lambda_search map "$counties" --value poverty1990 --min 6 --grid 64 -o search)" search

# The job takes SLURM's warning, goes back in the queue, and resumes.
study=("$root/jobs/studies/two_bumps.toml" --replicates 200000)
job=$(submit sweep "${study[@]}" -o sweep)
await 60 test -s sweep/sweep.checkpoint || fail "the sweep kept no checkpoint"
# Stopped, it cannot finish before the warning arrives.
scancel --signal=STOP "$job.0"
scancel --batch --signal=USR1 "$job"
await 60 job_has "$job" 'JobState=PENDING.*Restarts=1' || fail "the sweep did not requeue itself"
# SLURM revokes the first run's credential by the second, and would refuse a new one of the same second.
sleep 2
scontrol update JobId="$job" StartTime=now
finish "$job" sweep
"$LAMINA" sweep "${study[@]}" -o whole --quiet
cmp sweep/replicates.csv whole/replicates.csv || fail "the resumed sweep differs from a whole one"

# A rank that is killed ends its job.
job=$(submit sweep "$root/jobs/studies/two_bumps.toml" --replicates 5000000 -o killed)
await 60 test -s killed/sweep.checkpoint || fail "the long sweep kept no checkpoint"
kill -KILL "$(scontrol listpids "$job.0" | awk '$5 == 1 {print $1}')"
await 60 job_has "$job" JobState=FAILED || fail "the job outlived its rank"

# Each element of an array has a folder and a seed, and requeues only itself. The last has the id of the whole.
job=$(submit --ntasks=1 --array=4-5 sweep "${study[@]}" -o array)
for index in 4 5; do await 60 test -s "array/$index/sweep.checkpoint" || fail "element $index kept no checkpoint"; done
scancel --signal=STOP "${job}_5.0"
scancel --batch --signal=USR1 "${job}_5"
await 60 job_has "${job}_5" 'JobState=PENDING.*Restarts=1' || fail "the element did not requeue itself"
await 120 job_has "${job}_4" 'JobState=COMPLETED.*Restarts=0' || fail "the other element was disturbed"
grep -q '"seed": 4' array/4/summary.json || fail "the element's seed is not its index"
scancel "${job}_5"

if srun --mpi=none --ntasks=2 "$LAMINA" map "$counties" --value poverty1990 --grid 64 -o lone --overwrite &>slurm-lone.out; then
  fail "two tasks without MPI both wrote one folder"
fi
if ! grep -q 'mpi=pmix' slurm-lone.out || [[ ! -s lone/summary.json ]]; then fail "one task should write, and the other explain"; fi
echo "The job scripts ran."
