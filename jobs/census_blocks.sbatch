#!/usr/bin/env bash
# jobs/submit census_blocks BLOCKS.fgb --count COL -o DIR [OPTION...]
# Splits the counts of millions of regions, such as the US census blocks, on cells of 250 m. Its sizes come from the
# projection in docs/cluster.md; nothing this large has been run. Every rank reads all the outlines, so simplify them.
#SBATCH --job-name=lamina-blocks
#SBATCH --nodes=16
#SBATCH --ntasks-per-node=1
#SBATCH --cpus-per-task=32
#SBATCH --mem=64G
#SBATCH --time=4:00:00
set -euo pipefail
# shellcheck source=jobs/site.sh
source "${LAMINA_JOBS:-jobs}/site.sh"

run_lamina disaggregate --cell 250 "$@"
