#!/usr/bin/env bash
# Submits one run for each alternative and seed of a job, and `smc2mpi compare` to follow them.
# Account, partition and sizes are those of run.sbatch, unless the options say otherwise.
#
#   slurm/array.sh JOB OUT [SBATCH_OPTION...]
#   SMC2MPI_COMMAND=replay SMC2MPI_OPTIONS="--from 2004-01" slurm/array.sh JOB OUT [SBATCH_OPTION...]
#
# SMC2MPI_OPTIONS   further arguments for each run or replay
# SMC2MPI_TARGET    the series to compare them on; replays are compared only if it is given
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

command=run
[[ ${SMC2MPI_COMMAND:-} != replay ]] || command=replay
read -ra options <<<"${SMC2MPI_OPTIONS:-}"
runs=$(SMC2MPI_COMMAND=$command sbatch --parsable --array="1-$count" "$@" "$script" "$job" "$out" \
    ${options[@]+"${options[@]}"})
runs=${runs%;*}  # A federation adds the cluster's name.
if [[ $command == replay && -z ${SMC2MPI_TARGET:-} ]]; then
    echo "Submitted $count replays as job $runs."
    exit
fi

comparison=$(SMC2MPI_COMMAND=compare sbatch --parsable "$@" --nodes=1 --ntasks=1 --time=30 \
    --dependency="afterok:$runs" --kill-on-invalid-dep=yes "$script" "$job" "$out" \
    ${SMC2MPI_TARGET:+--target "$SMC2MPI_TARGET"})
echo "Submitted $count ${command}s as job $runs, and their comparison as job ${comparison%;*}."
