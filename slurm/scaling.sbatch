#!/usr/bin/env bash
# One point of a scaling study: a single `imexbh run`, which is never requeued.
#
#   sbatch --ntasks=RANKS --cpus-per-task=THREADS [SBATCH OPTIONS] slurm/scaling.sbatch INPUT --output DIR [...]
#
# Every argument goes to `imexbh run` as it stands, and --threads is added. The timings are in
# DIR/summary.json. `sbatch --wait` returns the run's exit status. From the environment:
#   IMEXBH            the program (default: imexbh on the PATH)
#   IMEXBH_LAUNCHER   what starts the ranks, such as mpirun (default: srun)
#
#SBATCH --job-name=imexbh-scaling
#SBATCH --time=00:30:00
#SBATCH --exclusive
#SBATCH --no-requeue
set -euo pipefail

program=${IMEXBH:-imexbh}
threads=${SLURM_CPUS_PER_TASK:-1}
export SRUN_CPUS_PER_TASK=$threads
read -ra launcher <<<"${IMEXBH_LAUNCHER:-srun}"
# Open MPI needs srun to speak PMIx, which is seldom a site's default.
if [[ $("$program" --version) == *'Open MPI'* && $(srun --mpi=list 2>&1) == *pmix* ]]; then
    export SLURM_MPI_TYPE=${SLURM_MPI_TYPE:-pmix}
fi

exec "${launcher[@]}" -n "${SLURM_NTASKS:-1}" "$program" run --threads "$threads" "$@"
