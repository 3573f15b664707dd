#!/usr/bin/env bash
# jobs/submit large_map REGIONS --value COL -o DIR [OPTION...]
# Ranks divide the regions, so more nodes give a map both speed and memory. If the time runs out, the same line resumes it.
#SBATCH --job-name=lamina-map
#SBATCH --ntasks=4
#SBATCH --cpus-per-task=16
#SBATCH --mem-per-cpu=1G
#SBATCH --time=2:00:00
set -euo pipefail
# shellcheck source=jobs/site.sh
source "${LAMINA_JOBS:-jobs}/site.sh"

run_lamina map "$@"
