#!/usr/bin/env bash
# two_nodes.sh MPIEXEC RANKS COMMAND...
# Runs an Open MPI job with its ranks on two nodes in turn. A node is a set of namespaces with a
# name, a network and shared memory of its own, and a virtual cable joins the two. Neither reaches any other network.
# Exits with 77 and the reason where they cannot be made.
set -euo pipefail
self=$(realpath "${BASH_SOURCE[0]}")
addresses=(192.0.2.1 192.0.2.2)

skip() {
  echo "Skipped: two nodes cannot be made here: $1"
  exit 77
}

# In new mount and host namespaces, makes this process a node.
become() {
  hostname "$1"
  mount -t tmpfs none /dev/shm
  # Some MPIs look for networks here.
  mount -t sysfs none /sys 2>/dev/null || true
}

# The launcher calls this as it would ssh.
if [[ -n ${LAMINA_OTHER_NODE:-} ]]; then
  while [[ $1 == -* ]]; do shift; done
  if [[ $1 != here ]]; then exec nsenter --net="$LAMINA_OTHER_NODE" unshare --uts --ipc --mount "$self" here "${@:2}"; fi
  become beta
  exec bash -c "${*:2}"
fi

if [[ $1 != inside ]]; then
  spaces=(--net --uts --ipc --mount)
  ((EUID == 0)) || spaces+=(--user --map-root-user)
  command -v ip >/dev/null || skip "ip is not installed"
  reason=$(unshare "${spaces[@]}" ip link add one type veth peer name other 2>&1) || skip "$reason"
  exec unshare "${spaces[@]}" "$self" inside "$@"
fi

mpiexec=$2 ranks=$3
shift 3
become alpha
other=/dev/shm/other
touch $other
unshare --net=$other true
ip link add cable type veth peer name cable netns $other
for end in 0 1; do
  enter=(env)
  ((end == 0)) || enter=(nsenter --net="$other")
  "${enter[@]}" ip -batch - <<<"address add ${addresses[end]}/24 dev cable
link set cable up
link set lo up"
done

hosts=$(for ((rank = 0; rank < ranks; ++rank)); do echo "${addresses[rank % 2]}"; done | paste -sd,)
export LAMINA_OTHER_NODE=$other
# Each node takes itself to have all the cores, so nothing is bound, and ranks that wait give way.
exec "$mpiexec" --allow-run-as-root --host "$hosts" -n "$ranks" --map-by node --bind-to none --mca rtc ^hwloc \
  --mca mpi_yield_when_idle $((ranks > $(nproc))) --mca plm_rsh_agent "$self" "$@"
