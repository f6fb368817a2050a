#!/bin/bash
# A run longer than the wall-time limit:  sbatch params/slurm-requeue.sh params.txt
# Two minutes before the limit, nomadpy stops cleanly, and the job goes back in the queue to resume.
#SBATCH --job-name=nomadpy
#SBATCH --time=04:00:00
#SBATCH --cpus-per-task=4
#SBATCH --signal=B:USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append

nomadpy run "$@" --resume --workers "${SLURM_CPUS_PER_TASK:-1}" &
optimizer=$!

# The signal reaches this shell only, and makes the first wait return.
trap 'kill -USR1 "$optimizer"; signalled=yes' USR1
wait "$optimizer"
status=$?
if [ -n "$signalled" ]; then
  wait "$optimizer"
  status=$?
  [ "$status" -eq $((128 + $(kill -l USR1))) ] && exec scontrol requeue "$SLURM_JOB_ID"
fi
exit "$status"
