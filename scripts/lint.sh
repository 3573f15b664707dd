# shellcheck shell=bash
# The checks of ./run lint. They find their files without git.

# The project's own files that pass the given tests of find(1), each ended by a null.
project_files() {
  find . -type d \( -path ./build -o -path './build-*' -o -path ./out -o -path './.*' ! -path './.ci*' \) \
    -prune -o -type f \( "$@" \) -print0
}

# Shell scripts, known by their name or their first line.
shell_scripts() {
  local file line shebang='^#!.*[/ ](ba)?sh( |$)'
  while IFS= read -r -d '' file; do
    read -r -n 80 line <"$file" || true
    if [[ $file == *.sh || $line =~ $shebang ]]; then printf '%s\0' "$file"; fi
  done < <(project_files -true)
}

require_tool() {
  have "$1" || fail_with_needs "$1 is not on the PATH."
}

check_format() {
  require_tool clang-format-19
  project_files -name '*.cpp' -o -name '*.hpp' -o -name '*.h' -o -name '*.cu' -o -name '*.cuh' -o -name '*.hip' |
    xargs -0 clang-format-19 --dry-run --Werror
}

check_scripts() {
  require_tool shellcheck
  shell_scripts | xargs -0 shellcheck --external-sources
}

# Debian 12 has no ruff, so both tools come from PyPI.
check_python() {
  local tools=build-lint/python
  if [[ ! -x $tools/bin/ruff || ! -x $tools/bin/mypy ]]; then
    /usr/bin/python3 -m venv $tools
    $tools/bin/pip install --quiet ruff==0.6.9 mypy==1.11.2
  fi
  project_files -name '*.py' | xargs -0 -r $tools/bin/ruff check --no-cache --select ANN,B,E,F,I,UP \
    --ignore ANN101 --line-length 110
  project_files -name '*.py' | xargs -0 -r $tools/bin/mypy --strict --ignore-missing-imports --cache-dir $tools/cache
}

# The preset joins each folder into one unit, so that heavy headers are parsed once for each.
# Clang cannot read nvcc's commands, so .cu files are left out here. check_format covers them, and so does
# the build with LAMINA_WERROR, in which the warnings of nvcc are errors.
check_tidy() {
  require_tool run-clang-tidy-19
  configure lint
  # Clang refuses these flags of GCC's.
  sed -i 's/ -mno-avx256-split-unaligned-load//g; s/ -Wno-restrict//g' build-lint/compile_commands.json
  run-clang-tidy-19 -clang-tidy-binary clang-tidy-19 -p build-lint -j "$(job_count)" -quiet '\.(cpp|cxx)$'
}
