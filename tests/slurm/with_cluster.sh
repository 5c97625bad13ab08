#!/usr/bin/env bash
# Runs a command beside a SLURM cluster of two nodes, which lives on the loopback device of a
# private network namespace and ends with the command. Needs root, and what .ci/run installs.
# SMC2MPI_TEST_NODES=1 makes it one node, since two PMIx servers cannot share a host.
set -euo pipefail
PATH=$PATH:/usr/sbin:/sbin

if [[ ${1:?usage: with_cluster.sh COMMAND...} != --inside ]]; then
    for tool in unshare ip munged slurmctld slurmd sbatch; do
        command -v $tool >/dev/null || { echo "$tool is missing: see .ci/run." >&2; exit 1; }
    done
    exec unshare --net "$0" --inside "$@"
fi
shift

ip link set lo up
ip addr add 127.0.0.2/8 dev lo  # Without a second address SLURM resolves no names.

home=$(mktemp -d /tmp/smc2mpi-slurm.XXXXXX)
chmod 755 "$home"
mkdir -p "$home"/{state,spool/n1,spool/n2}
unset "${!SLURM_@}" "${!SBATCH_@}"  # They would describe another cluster.
export SLURM_CONF=$home/slurm.conf SMC2MPI_TEST_CLUSTER=$home
export OMPI_MCA_btl_tcp_if_include=lo  # Open MPI would pass over the only device there is.

nodes=${SMC2MPI_TEST_NODES:-2}
cat >"$SLURM_CONF" <<END
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
SlurmctldPort=16817
SlurmUser=root
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
AuthInfo=socket=$home/munge.sock
StateSaveLocation=$home/state
SlurmdSpoolDir=$home/spool/%n
SlurmctldPidFile=$home/slurmctld.pid
SlurmdPidFile=$home/slurmd-%n.pid
SlurmctldLogFile=$home/slurmctld.log
SlurmdLogFile=$home/slurmd-%n.log
ProctrackType=proctrack/linuxproc
MailProg=/bin/true
MinJobAge=3600
SchedulerParameters=sched_interval=1,batch_sched_delay=0
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
END
for node in $(seq "$nodes"); do
    echo "NodeName=n$node NodeHostname=localhost NodeAddr=127.0.0.1 Port=$((16817 + node))" \
        "CPUs=$((2 / nodes)) RealMemory=8192"
done >>"$SLURM_CONF"
echo "PartitionName=p Nodes=ALL Default=YES State=UP" >>"$SLURM_CONF"

stop() {
    local status=$?
    set +e
    timeout 10 scancel --partition=p
    for _ in {1..40}; do [[ -n $(timeout 5 squeue --noheader) ]] && sleep 1 || break; done
    for daemon in $(seq -f slurmd-n%g "$nodes") slurmctld munged; do
        pid=$(cat "$home/$daemon.pid") && kill "$pid" || continue
        for _ in {1..30}; do kill -0 "$pid" 2>/dev/null && sleep 0.1 || break; done
    done
    ((status == 0)) || tail -n 15 "$home"/slurm*.log
    rm -rf "$home"
    exit $status
}
trap stop EXIT

mungekey --create --keyfile="$home/munge.key"
munged --key-file="$home/munge.key" --socket="$home/munge.sock" --pid-file="$home/munged.pid" \
    --log-file="$home/munged.log" --seed-file="$home/munged.seed"
slurmctld
for node in $(seq "$nodes"); do slurmd -N "n$node"; done
timeout 60 bash -c 'until [[ $(sinfo --noheader --format="%D %t") == "$0 idle" ]]; do sleep 1; done' "$nodes"

"$@"
