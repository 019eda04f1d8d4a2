#!/usr/bin/env bash
# Ten workers of eight cores, each of which gives its node back when no work is left.
#   export TSPMP_URL=redis://HOST:6379 TSPMP_PASSWORD_FILE=~/tspmp-password
#   sbatch deploy/worker.sbatch
#SBATCH --job-name=tspmp
#SBATCH --array=1-10
#SBATCH --ntasks=1
#SBATCH --cpus-per-task=8
#SBATCH --mem-per-cpu=500M
#SBATCH --time=04:00:00
#SBATCH --signal=B:TERM@120
#SBATCH --requeue
set -euo pipefail

: "${TSPMP_URL:?Set TSPMP_URL to the server}"
# With exec, Slurm's signal reaches the worker, which lets jobs end and hands back the rest.
exec tspmp worker --concurrency "${SLURM_CPUS_PER_TASK:-1}" --exit-when-idle --grace-seconds 110 "$@"
