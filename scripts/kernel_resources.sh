#!/usr/bin/env bash
# Prints what each CUDA kernel needs. Needs nvcc, but no GPU.
# Usage: scripts/kernel_resources.sh [ARCHITECTURE...]   (default: 80 90)
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."
if (($# == 0)); then set -- 80 90; fi

targets=()
for architecture in "$@"; do targets+=("-gencode=arch=compute_$architecture,code=sm_$architecture"); done
if ! log=$(nvcc -std=c++20 -O3 -DNDEBUG -I. -Isrc "${targets[@]}" -Xptxas -v -c kernels/cuda/launch.cu -o /dev/null 2>&1); then
  echo "$log" >&2
  exit 1
fi

echo "| Kernel | Architecture | Registers | Shared bytes | Stack bytes | Spilled bytes |"
echo "| --- | --- | --- | --- | --- | --- |"
# A row for each kernel and architecture, with a number for each degree.
c++filt <<<"$log" | awk '
  function before(words) { return match($0, "[0-9]+ " words) ? substr($0, RSTART, RLENGTH) + 0 : 0 }
  /Compiling entry function/ {
    match($0, /Body<[a-z:]*[A-Za-z]+, [0-9]/)
    kernel = substr($0, RSTART, RLENGTH)
    gsub(/.*::|,/, "", kernel)
    match($NF, /sm_[0-9a-z]+/)
    architecture = substr($NF, RSTART, RLENGTH)
  }
  /stack frame/ { stack = before("bytes stack"); spills = before("bytes spill stores") }
  /Used [0-9]+ registers/ { print kernel, architecture, before("registers"), before("bytes smem"), stack, spills }
' | LC_ALL=C sort -k1,1 -k3,3 -k2,2 | awk '
  function flush() { if (row != "") print "|", row, "|", cell[4], "|", cell[5], "|", cell[6], "|", cell[7], "|" }
  {
    same = row == "`" $1 "` | " $3
    if (!same) flush()
    row = "`" $1 "` | " $3
    for (i = 4; i <= 7; ++i) cell[i] = same ? cell[i] ", " $i : $i
  }
  END { flush() }
'
