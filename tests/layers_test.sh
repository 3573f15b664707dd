#!/usr/bin/env bash
# Each folder includes only itself and folders of lower layers.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."

declare -A layer=(
  [kernels]=0 [core]=1 [parallel]=2 [quadrature]=2 [smoothing]=2 [thinplate]=3 [constraints]=3 [bspline]=4
  [surface]=5 [stereology]=5 [inverse]=6 [selftest]=6 [likelihood]=6 [geo]=7 [workflows]=8 [io]=9 [studies]=10
  [report]=11 [drivers]=12
)
# These hold no code of core's, and the kernels share them.
shared='lamina/core/(index|error|large_vector|node_share)\.hpp'

folder_of() {
  local path=${1#src/}
  path=${path#lamina/}
  folder=${path%%/*}
}

status=0
checked=0
while IFS='"' read -r place header _; do
  folder_of "${place%%:*}" && from=$folder
  folder_of "$header" && to=$folder
  checked=$((checked + 1))
  if [[ $from != "$to" && ! $header =~ $shared ]] && ((${layer[$to]:-99} >= ${layer[$from]:--1})); then
    echo "${place%%:*} includes $header, against the layers"
    status=1
  fi
done < <(grep -r --include='*.[ch]pp' --include='*.cu' '^#include "' kernels src drivers)
# Front ends spell options in their own way, so the library may not.
if grep -rnE --include='*.[ch]pp' '"[^"]*[ (]--[a-z]|"--[a-z]' src; then
  echo "The library quotes a flag"
  status=1
fi
((checked > 0)) && exit $status
