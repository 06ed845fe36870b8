#!/bin/bash
# sbatch slurm.sh study=paper out=$SCRATCH/results
# Every node needs `ray` and this project's dependencies on its PATH. A requeued job resumes.
#SBATCH --nodes=4 --ntasks-per-node=1 --cpus-per-task=32 --time=4:00:00 --requeue --open-mode=append
set -euo pipefail

RAY_AUTH_TOKEN=$(python -c 'import secrets; print(secrets.token_hex(32))')
export RAY_AUTH_MODE=token RAY_AUTH_TOKEN RAY_USAGE_STATS_ENABLED=0
head=$(hostname --ip-address | cut -d ' ' -f 1)
port=$((20000 + (SLURM_JOB_ID * 7 + ${SLURM_RESTART_COUNT:-0}) % 5000))  # jobs may share a node
cpus=$SLURM_CPUS_PER_TASK  # Ray would count the machine's, and not the job's

# The driver runs here too, so the head offers two CPUs fewer. With --block, Ray ends with the job.
ray start --head --node-ip-address="$head" --port="$port" --include-dashboard=false \
    --temp-dir="$(mktemp -d /tmp/ray-XXXXXX)" --num-cpus=$((cpus > 2 ? cpus - 2 : 0)) --block &
trap 'kill $(jobs -p) || true' EXIT
until (: > "/dev/tcp/$head/$port") 2> /dev/null; do
    sleep 1
    kill -0 $!  # or the head has failed
done
if ((SLURM_NNODES > 1)); then
    # Since Slurm 22.05, srun does not take --cpus-per-task from sbatch.
    srun --nodes=$((SLURM_NNODES - 1)) --ntasks=$((SLURM_NNODES - 1)) --cpus-per-task="$cpus" \
        --exclude="$SLURMD_NODENAME" ray start --address="$head:$port" --num-cpus="$cpus" --block &
fi
sweep address="$head:$port" "$@"
