#!/usr/bin/env bash
# Tests ./run and .ci/run on a copy, with mocks in place of every command that installs or builds.
set -euo pipefail

source_dir=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
project="$scratch/a project"
bin=$scratch/bin
log=$scratch/log

# mock PATH [CODE]: a command that logs its arguments, then runs CODE.
mock() {
  cat >"$1" <<END
#!$BASH
echo "${1##*/} \$*" >>"$log"
${2:-}
END
  chmod +x "$1"
}

# A fresh copy, where the user is root and only the packages in $MISSING are not installed.
# shellcheck disable=SC2016  # The mocks expand their own variables.
start() {
  test_name=$1
  rm -rf "${project:?}" "${bin:?}"
  mkdir -p "$bin" "$project"/{build/bin,build-{bench,lint}/python/bin,src}
  cp -R "$source_dir"/{run,scripts,.ci} "$project"
  touch "$project"/{src/a.cpp,src/b.cu,src/c.py,build/generated.cpp,build-lint/compile_commands.json}
  local tool
  for tool in bash cat dirname env find sed xargs; do ln -s "$(command -v "$tool")" "$bin"; done
  for tool in apt-get cmake clang-format-19 run-clang-tidy-19 shellcheck hipcc mkdir; do mock "$bin/$tool"; done
  mock "$bin/ctest" 'echo "waiting is $OMP_WAIT_POLICY"'
  mock "$bin/id" 'echo 0'
  mock "$bin/nproc" 'echo 1'
  mock "$bin/dpkg-query" 'if [[ " $MISSING " == *" $3 "* ]]; then echo not-installed; else echo installed; fi'
  for tool in ruff mypy; do mock "$project/build-lint/python/bin/$tool"; done
  mock "$project/build-bench/python/bin/pip"
  mock "$project/build/bin/lamina"
  mock "$project/build/bin/lamina_benchmarks"
}

fail() {
  echo "FAILED: $test_name: $1" >&2
  cat "$log" >&2
  exit 1
}

# exits STATUS [VARIABLE=VALUE...] COMMAND...: runs it with only the mocks and a few tools on the PATH.
exits() {
  local status=0
  : >"$log"
  (cd "$project" && env -i PATH="$bin" "${@:2}") </dev/null >>"$log" 2>&1 || status=$?
  ((status == $1)) || fail "the exit status is $status, not $1"
}

saw() {
  grep -qE -- "$1" "$log" || fail "nothing matches '$1'"
}

never_saw() {
  if grep -qE -- "$1" "$log"; then fail "something matches '$1'"; fi
}

start "the demo builds only the command, and needs no GoogleTest"
exits 0 MISSING=libgtest-dev ./run demo
never_saw '^apt-get'
saw '^cmake --preset release .*-DLAMINA_BUILD_TESTS=OFF'
saw '^cmake --build .*--parallel 1 --target lamina_command$'
saw '^lamina map examples/data/wisconsin_counties.geojson .* -o out/demo --overwrite$'
saw 'a project/out/demo/report.html$'

start "root installs only what is missing"
exits 0 MISSING="cmake libgtest-dev shellcheck" CMAKE_BUILD_PARALLEL_LEVEL=3 ./run test -R grid
saw '^apt-get .* install -y --no-install-recommends cmake libgtest-dev$'
saw '-DLAMINA_WERROR=OFF'
saw '^ctest .*--parallel 3 .* -R grid$'
saw '^waiting is passive$'

start "a user installs through sudo"
mock "$bin/id" 'echo 1000'
mock "$bin/sudo"
exits 0 MISSING=libfmt-dev ./run build
saw '^sudo .*apt-get .* install .* libfmt-dev$'

for obstacle in "no sudo" "sudo refuses" "no apt" "apt fails"; do
  start "what is missing is listed: $obstacle"
  case $obstacle in
    "no sudo") mock "$bin/id" 'echo 1000' ;;
    "sudo refuses") mock "$bin/id" 'echo 1000' && mock "$bin/sudo" 'exit 1' ;;
    "no apt") rm "$bin/apt-get" ;;
    "apt fails") mock "$bin/apt-get" 'exit 100' ;;
  esac
  exits 1 MISSING="libfmt-dev libgdal-dev" ./run demo
  saw '^  apt-get install libfmt-dev libgdal-dev$'
  never_saw '^cmake'
done

start "packages can be left alone"
exits 0 MISSING=libfmt-dev LAMINA_SKIP_PACKAGES=1 ./run build
never_saw '^apt-get'

start "a conda environment supplies the packages"
mkdir -p "$scratch"/conda/{bin,include}
touch "$scratch/conda/include/gdal.h"
mock "$scratch/conda/bin/c++"
exits 0 MISSING=libfmt-dev CONDA_PREFIX="$scratch/conda" ./run build
never_saw '^apt-get'
saw '^cmake --preset release .*-DCMAKE_PREFIX_PATH=.*/conda '

start "without dpkg, CMake decides"
rm "$bin/dpkg-query"
exits 0 ./run build
mock "$bin/cmake" 'exit 1'
exits 1 ./run build
saw 'needs .* libgdal-dev'

start "the benchmarks get their arguments"
exits 0 ./run bench --benchmark_filter=gram
saw '-DLAMINA_BUILD_BENCHMARKS=ON'
saw '--target lamina_command lamina_benchmarks$'
saw '^pip install .*peers/requirements.txt$'
saw '^lamina_benchmarks --benchmark_filter=gram$'

start "the benchmarks run without PyPI"
mock "$project/build-bench/python/bin/pip" 'exit 1'
exits 0 ./run bench
saw 'counts/accuracy will be skipped'
saw '^lamina_benchmarks'

start "lint finds the project's files without git"
exits 0 ./run lint
saw '^clang-format-19 .*src/a.cpp'
saw '^clang-format-19 .*src/b.cu'
saw '^ruff check .*src/c.py'
saw '^mypy --strict .*src/c.py'
never_saw 'generated.cpp|^shellcheck .*build/bin'
for script in ./run ./.ci/run ./scripts/lint.sh; do saw "^shellcheck .* $script( |$)"; done
saw '^cmake --preset release -DLAMINA_WERROR=ON'
saw '^run-clang-tidy-19 .*-p build-lint'

start "CI keeps one configuration"
exits 0 .ci/run
never_saw 'LAMINA_WERROR=OFF'

for tool in cmake ctest clang-format-19 shellcheck run-clang-tidy-19 hipcc; do
  start "CI fails when $tool does"
  mock "$bin/$tool" 'exit 1'
  case $tool in
    clang-format-19 | shellcheck) exits 123 .ci/run ;; # the status of xargs
    *) exits 1 .ci/run ;;
  esac
done

start "a wrong command gets the usage"
exits 2 ./run
exits 2 ./run demo extra
saw '^Usage'

echo "The scripts pass."
