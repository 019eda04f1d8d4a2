#!/usr/bin/env bash
# Ten workers of eight cores, each of which gives its node back when no work is left.
#   export TSPMP_URL=redis://HOST:6379 TSPMP_PASSWORD_FILE=~/tspmp-password
#   sbatch deploy/worker.sbatch
# Further arguments go to the worker. A campaign with an algorithm file needs:
#   sbatch deploy/worker.sbatch --accept-code
#SBATCH --job-name=tspmp
#SBATCH --array=1-10
#SBATCH --ntasks=1
#SBATCH --cpus-per-task=8
#SBATCH --mem-per-cpu=500M
#SBATCH --time=04:00:00
#SBATCH --requeue
set -euo pipefail

: "${TSPMP_URL:?Set TSPMP_URL to the server}"
# At the time limit and on `scancel`, Slurm kills the worker 30 s after its signal (its KillWait).
# So running jobs get 20 s to end, and the rest is for handing back what is left.
exec tspmp worker --concurrency "${SLURM_CPUS_PER_TASK:-1}" --exit-when-idle --grace-seconds 20 "$@"
