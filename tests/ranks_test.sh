#!/usr/bin/env bash
# ranks_test.sh TEST_CLI LAMINA MPIEXEC NODES: the command's tests on ranks, with another MPI or on two nodes.
set -euo pipefail
export LAMINA_TEST_COMMAND=$2 LAMINA_TEST_MPIEXEC=$3 LAMINA_TEST_NODES=$4
if (($4 == 2)); then "$(dirname "${BASH_SOURCE[0]}")/two_nodes.sh" "$3" 2 true; fi
exec "$1" --gtest_filter='*Ranks*' --gtest_brief=1
