# shellcheck shell=bash
# A site's settings, for every script in this folder. Each may also be set in the environment.

# Load what lamina was built with here, as in: module load gcc openmpi gdal
: "${LAMINA:=lamina}"
# See srun --mpi=list. By default it is pmi2 if lamina was built with MPICH or its kin, and otherwise pmix.
: "${LAMINA_SRUN_MPI:=}"

# jobs/submit passes these to sbatch, which reads them from the environment, as in:
#   export SBATCH_ACCOUNT=geography SBATCH_PARTITION=standard
: "${LAMINA_GPU_PARTITION:=}"

# In an array, makes `words` an element's own: its index replaces %a, and names its folder within the one given.
name_array_element() {
  local k folder=
  for k in "${!words[@]}"; do
    if [[ ${words[k]} == --output=* ]] || { ((k > 0)) && [[ ${words[k - 1]} =~ ^(-o|--output)$ ]]; }; then
      folder=${words[k]}
      [[ $folder == *%a* ]] || words[k]+=/%a
    fi
  done
  [[ -n $folder ]] || words+=(-o "lamina-${words[0]}/%a")
  words=("${words[@]//%a/$SLURM_ARRAY_TASK_ID}")
}

# Runs lamina on every task of the job, and ends them all if one dies. From SLURM 22.05, srun does not inherit the
# job's cores for each task.
run_lamina() {
  local words=("$@") mpi=$LAMINA_SRUN_MPI
  if [[ -n ${SLURM_ARRAY_TASK_ID:-} && $1 != selftest ]]; then name_array_element; fi
  if [[ -z $mpi ]]; then
    mpi=pmix
    if [[ $("$LAMINA" info) =~ MPI:\ (MPICH|MVAPICH|Intel) ]]; then mpi=pmi2; fi
  fi
  srun --mpi="$mpi" --cpus-per-task="${SLURM_CPUS_PER_TASK:-1}" --kill-on-bad-exit=1 "$LAMINA" "${words[@]}"
}
