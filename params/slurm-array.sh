#!/bin/bash
# Independent runs, one for each seed:  sbatch params/slurm-array.sh params.txt
# Each has its own journal, report, history and solution file. Do not let them share a CACHE_FILE.
#SBATCH --job-name=nomadpy
#SBATCH --time=04:00:00
#SBATCH --array=0-9

exec nomadpy run "$@" --resume --set "SEED $SLURM_ARRAY_TASK_ID"
