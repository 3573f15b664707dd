# shellcheck shell=bash
# Configuring and building with the CMake presets.

# The least of the machine's available memory and a container's limit, in MiB; 0 if neither is known.
available_mebibytes() {
  local least=0 name value file
  if [[ -r /proc/meminfo ]]; then
    while read -r name value _; do
      if [[ $name == MemAvailable: ]]; then least=$((value >> 10)); fi
    done </proc/meminfo
  fi
  for file in /sys/fs/cgroup/memory.max /sys/fs/cgroup/memory/memory.limit_in_bytes; do
    if [[ -r $file ]] && read -r value <"$file" && [[ $value =~ ^[0-9]+$ ]]; then
      if ((least == 0 || value >> 20 < least)); then least=$((value >> 20)); fi
    fi
  done
  echo "$least"
}

# A job for each core, as far as the memory goes.
job_count() {
  if [[ -n ${CMAKE_BUILD_PARALLEL_LEVEL:-} ]]; then
    echo "$CMAKE_BUILD_PARALLEL_LEVEL"
    return
  fi
  local mebibytes_per_job=1536 jobs memory
  # nproc would report OpenMP's settings instead of the cores.
  jobs=$(env -u OMP_NUM_THREADS -u OMP_THREAD_LIMIT nproc 2>/dev/null || getconf _NPROCESSORS_ONLN)
  memory=$(available_mebibytes)
  if ((memory > 0 && memory / mebibytes_per_job < jobs)); then jobs=$((memory / mebibytes_per_job)); fi
  echo $((jobs > 0 ? jobs : 1))
}

# configure PRESET [CMAKE OPTIONS]
configure() {
  local places=()
  # The system's libraries do not link with those of conda.
  if in_conda; then places=("-DCMAKE_PREFIX_PATH=$CONDA_PREFIX" "-DCMAKE_IGNORE_PREFIX_PATH=/;/usr;/usr/local"); fi
  cmake --preset "$@" "${places[@]}" --log-level=WARNING || fail_with_needs "CMake could not configure lamina."
}

# Turning tests or benchmarks on and off only adds and removes targets, so nothing compiles again.
configure_release() {
  configure release "-DLAMINA_WERROR=${LAMINA_WERROR:-OFF}" -DLAMINA_DEVICES=ON "$@"
}

# Whether the device back ends are of use at once, or have been built here already.
wants_devices() {
  [[ -e /dev/nvidiactl || -e /dev/kfd ]] || grep -qs '^LAMINA_DEVICES:BOOL=ON' build/CMakeCache.txt
}

build_release() {
  cmake --build --preset release --parallel "$(job_count)" "$@"
}
