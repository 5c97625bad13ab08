#!/usr/bin/env bash
# Submits one run for each alternative and seed of a job, and `smc2mpi compare` to follow them.
# Account, partition and sizes are those of run.sbatch, unless the options say otherwise.
#
#   slurm/array.sh JOB OUT [SBATCH_OPTION...]
set -euo pipefail

job=${1:?usage: array.sh JOB OUT [SBATCH_OPTION...]}
out=${2:?usage: array.sh JOB OUT [SBATCH_OPTION...]}
shift 2
script=$(dirname "$0")/run.sbatch

count=$(smc2mpi check "$job" --list | wc -l)
if ((count == 0)); then
    echo "$job lists no alternatives or seeds. Submit it with: sbatch $script $job $out" >&2
    exit 2
fi

runs=$(SMC2MPI_COMMAND=run sbatch --parsable --array="1-$count" "$@" "$script" "$job" "$out")
runs=${runs%;*}  # A federation adds the cluster's name.
comparison=$(SMC2MPI_COMMAND=compare sbatch --parsable "$@" --nodes=1 --ntasks=1 --time=30 \
    --dependency="afterok:$runs" --kill-on-invalid-dep=yes "$script" "$job" "$out")
echo "Submitted $count runs as job $runs, and their comparison as job ${comparison%;*}."
