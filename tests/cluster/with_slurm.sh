#!/usr/bin/env bash
# Run a command beside a one-machine Slurm, on loopback in a private namespace. Needs root on Debian.
set -euo pipefail

if [[ "${1:-}" != --inside ]]; then
  if ! command -v slurmctld slurmd sbatch munged ip | wc -l | grep -qx 5; then
    # Without this policy, installing would start the machine's own daemons.
    if [[ ! -e /usr/sbin/policy-rc.d ]]; then
      printf '#!/bin/sh\nexit 101\n' > /usr/sbin/policy-rc.d
      chmod +x /usr/sbin/policy-rc.d
      trap 'rm /usr/sbin/policy-rc.d' EXIT
    fi
    apt-get update -qq
    DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends \
      slurmctld slurmd slurm-client munge iproute2
  fi
  unshare --net --mount --uts "$0" --inside "$@"
  exit
fi
shift

state=$(mktemp -d)
daemons=()
stop() {
  scancel --me 2> /dev/null || true
  for ((k = ${#daemons[@]} - 1; k >= 0; k--)); do
    kill "${daemons[k]}" 2> /dev/null && wait "${daemons[k]}" || true
  done
  rm -rf "$state"
}
trap stop EXIT

chmod 755 "$state"
mkdir "$state"/{etc,munge,controller,node}
cat > "$state/etc/slurm.conf" << END
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthType=auth/munge
AuthInfo=socket=$state/munge/socket
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_Core
SlurmdParameters=config_overrides
MinJobAge=600
ReturnToService=2
StateSaveLocation=$state/controller
SlurmdSpoolDir=$state/node
SlurmctldPidFile=$state/controller.pid
SlurmdPidFile=$state/node.pid
NodeName=localhost NodeAddr=127.0.0.1 CPUs=2 RealMemory=8000
PartitionName=debug Nodes=localhost Default=YES State=UP
END

ip link set lo up
ip address add 127.0.0.2/8 dev lo  # with 127.0.0.1 alone, glibc takes IPv4 for unconfigured
hostname localhost  # the machine's own name need not resolve in here
# SLURM_CONF would not do: Snakemake's job steps drop it from the environment.
mkdir -p /etc/slurm
mount --bind "$state/etc" /etc/slurm

await() {
  local deadline=$((SECONDS + 30))
  while ((SECONDS < deadline)); do
    if eval "$1" 2> /dev/null; then return; fi
    sleep 0.3
  done
  echo "Slurm did not start: $1" >&2
  tail -n 20 "$state"/*.log >&2
  exit 1
}
mungekey --create --keyfile="$state/munge/key"
munged --foreground --force --key-file="$state/munge/key" --socket="$state/munge/socket" \
  --pid-file="$state/munge/pid" --seed-file="$state/munge/seed" &> "$state/munge.log" &
daemons+=($!)
await "[[ -S $state/munge/socket ]]"
slurmctld -D -c &> "$state/controller.log" &
daemons+=($!)
slurmd -D -N localhost &> "$state/node.log" &
daemons+=($!)
await "sinfo --noheader --format=%t | grep -qx idle"

"$@"
