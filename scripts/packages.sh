# shellcheck shell=bash
# The Debian 12 packages that ./run needs, and how it gets them.

# shellcheck disable=SC2034  # ./run picks among these lists.
{
  build_packages=(
    g++ cmake ninja-build
    libeigen3-dev libsuitesparse-dev libopenblas-openmp-dev libboost-dev libfmt-dev
    libopenmpi-dev zlib1g-dev
    libgdal-dev libhdf5-dev libcli11-dev nlohmann-json3-dev libtomlplusplus-dev libtrilinos-kokkos-dev
  )
  test_packages=(libgtest-dev libgmock-dev openmpi-bin mpich libmpich-dev pkg-config iproute2 dpkg-dev file)
  # These bring system services, so only CI installs them. Without them, the test of the job scripts skips.
  slurm_packages=(munge slurmctld slurmd slurm-client)
  lint_packages=(clang-format-19 clang-tidy-19 libomp-19-dev shellcheck libbenchmark-dev python3-venv)
  fuzz_packages=(clang-19 libclang-rt-19-dev libfmt-dev)
  bench_packages=(
    libbenchmark-dev time gdal-bin r-cran-fields r-cran-gss r-cran-mgcv r-cran-quadprog python3-scipy
    python3-venv
  )
}

# What was asked for where dpkg could not say whether it is there.
unchecked_packages=()

have() {
  command -v "$1" >/dev/null
}

is_installed() {
  [[ $(dpkg-query --show --showformat='${db:Status-Status}\n' "$1" 2>/dev/null) =~ (^|$'\n')installed ]]
}

# Asks for a password only where someone can type it.
can_sudo() {
  have sudo && { sudo -n true 2>/dev/null || { [[ -t 0 ]] && sudo -v; }; }
}

install_packages() {
  local apt=(env DEBIAN_FRONTEND=noninteractive apt-get -q -o DPkg::Lock::Timeout=120)
  have apt-get || return
  if [[ $(id -u) != 0 ]]; then
    can_sudo || return
    apt=(sudo "${apt[@]}")
  fi
  echo "Installing $*"
  # One unreachable source fails the update, though the others may hold all that is needed.
  "${apt[@]}" update || echo "apt-get update failed; trying the package lists as they are." >&2
  "${apt[@]}" install -y --no-install-recommends "$@"
}

# Whether the environment of environment.yml, or one like it, is active.
in_conda() {
  [[ -n ${CONDA_PREFIX:-} && -f $CONDA_PREFIX/include/gdal.h && -x $CONDA_PREFIX/bin/c++ ]]
}

# Installs those of the named packages that are missing, or lists them and exits.
require_packages() {
  if [[ ${LAMINA_SKIP_PACKAGES:-0} != 0 ]] || in_conda || ! have dpkg-query; then
    unchecked_packages=("$@")
    return
  fi
  local package missing=()
  for package in "$@"; do
    is_installed "$package" || missing+=("$package")
  done
  if ((${#missing[@]} > 0)) && ! install_packages "${missing[@]}"; then
    cat >&2 <<END
These packages are missing and could not be installed. As root, run:
  apt-get install ${missing[*]}
If you have them from elsewhere, such as modules, set LAMINA_SKIP_PACKAGES=1.
END
    exit 1
  fi
}

# Debian 12 has no tobler, so it comes from PyPI. Only one benchmark needs it, so the others run without.
require_python_peers() {
  local peers=build-bench/python
  [[ -x $peers/bin/pip ]] || /usr/bin/python3 -m venv $peers || true
  $peers/bin/pip install --quiet --requirement tests/benchmarks/peers/requirements.txt ||
    echo "The Python peers could not be installed, so counts/accuracy will be skipped." >&2
}

# Exits after a step that a missing dependency may have failed.
fail_with_needs() {
  echo "$1" >&2
  if ((${#unchecked_packages[@]} > 0)); then
    echo "lamina needs the equivalents of these Debian 12 packages: ${unchecked_packages[*]}" >&2
  fi
  exit 1
}
