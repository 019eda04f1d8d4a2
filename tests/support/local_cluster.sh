#!/usr/bin/env bash
# Runs a command beside a real Slurm and a real SSH server, and stops both when it ends.
#
#   local_cluster.sh COMMAND...      for example: local_cluster.sh sbatch --wait --wrap hostname
#
# Everything lives in a network namespace that has only loopback. In it, `sbatch` reaches one node
# of 8 pretended CPUs, and `ssh box` reaches this machine. Needs root, iproute2, and Debian's
# slurmctld, slurmd, slurm-client, munge, openssh-server and openssh-client.
set -euo pipefail
if [[ -z ${IN_LOCAL_CLUSTER:-} ]]; then
  IN_LOCAL_CLUSTER=1 exec unshare --net --uts "$0" "$@"
fi
hostname localhost
ip link set lo up
ip address add 127.0.0.2/8 dev lo  # Slurm resolves no name while 127.0.0.1 is the only address.

dir=$(mktemp -d)
chmod 755 "$dir"
mkdir "$dir"/{state,spool,bin}
started=()
finish() {
  scancel --me 2>/dev/null && sleep 1
  kill "${started[@]}" 2>/dev/null
  wait
  rm -rf "$dir"
}
trap 'set +e; finish' EXIT

export SLURM_CONF=$dir/slurm.conf
cat >"$SLURM_CONF" <<CONF
ClusterName=local
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=root
AuthInfo=socket=$dir/munge.socket
StateSaveLocation=$dir/state
SlurmdSpoolDir=$dir/spool
SlurmctldPidFile=$dir/slurmctld.pid
SlurmdPidFile=$dir/slurmd.pid
MailProg=/bin/true
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
SchedulerParameters=batch_sched_delay=0,sched_interval=1
NodeName=localhost NodeAddr=127.0.0.1 CPUs=8 RealMemory=16000
PartitionName=main Nodes=localhost Default=YES
CONF
(umask 077 && head -c 64 /dev/urandom >"$dir/munge.key")
munged --foreground --force --socket "$dir/munge.socket" --key-file "$dir/munge.key" \
  --pid-file "$dir/munge.pid" --seed-file "$dir/munge.seed" &>"$dir/munge.log" &
started+=($!)
sleep 0.5
slurmctld -D &>"$dir/slurmctld.log" &
started+=($!)
slurmd -D &>"$dir/slurmd.log" &
started+=($!)

ssh-keygen -q -t ed25519 -N '' -f "$dir/host"
ssh-keygen -q -t ed25519 -N '' -f "$dir/user"
mkdir -p /run/sshd
/usr/sbin/sshd -D -e -f /dev/null -h "$dir/host" -o ListenAddress=127.0.0.1:2222 -o PidFile=none \
  -o AuthorizedKeysFile="$dir/user.pub" -o StrictModes=no -o PasswordAuthentication=no \
  -o AcceptEnv='*' &>"$dir/sshd.log" &
started+=($!)
echo "[127.0.0.1]:2222 $(cat "$dir/host.pub")" >"$dir/known_hosts"
printf '%s\n' 'Host box*' 'HostName 127.0.0.1' 'Port 2222' "IdentityFile $dir/user" \
  "UserKnownHostsFile $dir/known_hosts" >"$dir/ssh_config"
printf '#!/bin/sh\nexec %s -F %s "$@"\n' "$(command -v ssh)" "$dir/ssh_config" >"$dir/bin/ssh"
chmod +x "$dir/bin/ssh"
export PATH=$dir/bin:$PATH

for _ in {1..40}; do
  if [[ $(timeout 2 sinfo --noheader --format %t 2>/dev/null) == idle ]]; then
    "$@"
    exit
  fi
  sleep 0.5
done
tail -n 5 "$dir"/*.log >&2
exit 1
