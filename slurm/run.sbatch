#!/usr/bin/env bash
#SBATCH --account=YOUR_ACCOUNT
#SBATCH --partition=YOUR_PARTITION
#SBATCH --job-name=smc2mpi
#SBATCH --nodes=2
#SBATCH --ntasks=15
#SBATCH --mem-per-cpu=2G
#SBATCH --time=04:00:00
#SBATCH --signal=B:USR1@300
#SBATCH --requeue
#SBATCH --open-mode=append
#
# Works until five minutes before the time limit, then requeues itself and resumes. Submit it from
# a shell in which `smc2mpi` works. One task for each chain of the job is the most that helps.
#
#   sbatch slurm/run.sbatch JOB OUT [OPTION...]
#   SMC2MPI_COMMAND=fit sbatch slurm/run.sbatch JOB OUT [OPTION...]
#   SMC2MPI_COMMAND=replay sbatch slurm/run.sbatch JOB OUT [OPTION...]
#   SMC2MPI_COMMAND=update sbatch slurm/run.sbatch DATA OUT [OPTION...]
#
# SMC2MPI_LAUNCHER      what starts the ranks; by default srun, with the flag for the MPI in use
# SMC2MPI_MAX_RESTARTS  how often to requeue at most; by default 10
set -euo pipefail

command=${SMC2MPI_COMMAND:-run}
input=${1:?usage: sbatch run.sbatch JOB OUT [OPTION...]}
out=${2:?usage: sbatch run.sbatch JOB OUT [OPTION...]}
shift 2
restarts=${SLURM_RESTART_COUNT:-0}
this_job=$SLURM_JOB_ID

case $command in
    run | fit | replay) arguments=("$input" --out "$out" "$@") ;;
    update) arguments=("$out" --data "$input" "$@") ;;
    compare) exec smc2mpi compare "$out" "$@" ;;
    *) echo "SMC2MPI_COMMAND is '$command': use run, fit, replay, update or compare." >&2; exit 2 ;;
esac

# Task n of an array takes the job's alternative number n, counted from 1.
if [[ -n ${SLURM_ARRAY_TASK_ID:-} ]]; then
    name=$(smc2mpi check "$input" --list | awk "NR == $SLURM_ARRAY_TASK_ID")
    arguments+=(--only "${name:?the job has no alternative number $SLURM_ARRAY_TASK_ID}")
    this_job=${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID  # The plain id can mean the whole array.
fi

case $(mpiexec --version 2>&1) in
    *"Open MPI"* | *OpenRTE*) flag=--mpi=pmix ;;
    *) flag=--mpi=pmi2 ;;
esac
read -ra launcher <<<"${SMC2MPI_LAUNCHER:-srun $flag}"
export SLURM_KILL_BAD_EXIT=1  # Or else srun waits for ever when one rank is killed.

# The ranks get three quarters of the time that is left to stop. A step that outlasts it is cut
# short by the requeue, and is repeated from the last checkpoint.
on_notice() {
    out_of_time=true
    echo "The time limit is near: stopping."
    kill -USR1 "$ranks" || true

    local end left=300  # the notice that the header asks for, in case SLURM does not answer
    end=$(SLURM_TIME_FORMAT=%s timeout 10 squeue --noheader --jobs="$this_job" --format=%e) || true
    if [[ $end =~ ^[0-9]+$ ]]; then
        left=$((end - $(date +%s)))
    fi
    deadline=$((SECONDS + left * 3 / 4))
}

# In the background, since bash runs no trap while it waits for a command in the foreground.
"${launcher[@]}" smc2mpi "$command" "${arguments[@]}" &
ranks=$!
out_of_time=false
trap on_notice USR1

status=0
while kill -0 $ranks 2>/dev/null; do
    if $out_of_time && ((SECONDS >= deadline)); then
        echo "The current step will not end in time. It will be repeated."
        status=75
        break
    fi
    sleep 1 || true
done
if ((status == 0)); then
    wait $ranks && exit 0 || status=$?
fi

# After the signal any failure counts as a stop: a launcher may hide the ranks' 75 behind its own.
if ((status != 75)) && ! $out_of_time; then
    exit "$status"
elif ((restarts >= ${SMC2MPI_MAX_RESTARTS:-10})); then
    echo "Not finished after $restarts restart(s). Submit the same command again to resume." >&2
    exit 75
fi
echo "Requeueing for restart $((restarts + 1))."
scontrol requeue "$this_job"
