#!/usr/bin/env bash
# A run that checkpoints before its time limit and requeues itself until it is done.
#
#   sbatch [SBATCH OPTIONS] slurm/run.sbatch INPUT DIR [OPTIONS OF imexbh run]      a new run
#   sbatch [SBATCH OPTIONS] slurm/run.sbatch DIR [OPTIONS OF imexbh resume]         more of an old one
#   sbatch [SBATCH OPTIONS] slurm/run.sbatch converge DIR [OPTIONS OF imexbh run]   the error of an old one
#
# --ntasks gives the ranks and --cpus-per-task the threads. In a job array, %a in INPUT and DIR is the index.
# From the environment:
#   IMEXBH            the program (default: imexbh on the PATH)
#   IMEXBH_LAUNCHER   what starts the ranks, such as mpirun (default: srun)
#   IMEXBH_REQUEUES   the most requeues (default: 100)
#
#SBATCH --job-name=imexbh
#SBATCH --ntasks=2
#SBATCH --time=01:00:00
#SBATCH --signal=B:USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append
set -euo pipefail

# Slurm signals only this shell, which passes the request to stop on to the ranks.
launched='' signals=0 cancelled=false
trap '((++signals)); [[ -z $launched ]] || kill -USR1 "$launched" 2>/dev/null || true' USR1
trap '((++signals)); cancelled=true' TERM

indexed() {
    if [[ -n ${SLURM_ARRAY_TASK_ID:-} ]]; then echo "${1//%a/$SLURM_ARRAY_TASK_ID}"; else echo "$1"; fi
}

restarts=${SLURM_RESTART_COUNT:-0}
first=$(indexed "${1:?give INPUT and DIR, or the DIR of a run to continue}")
if [[ $first == converge && ! -e $first ]]; then
    folder=$(indexed "${2:?give the DIR of a run after converge}")
    work=(converge "$folder")
    folder+=/finer
    shift 2
elif [[ -d $first ]]; then
    folder=$first
    work=(resume "$folder")
    shift
else
    folder=$(indexed "${2:?give a folder for the output after INPUT}")
    shift 2
    work=(run "$first" --output "$folder")
    if ((restarts > 0)) && [[ -e $folder/input.yaml ]]; then
        # The folder's input already holds each --set.
        work=(resume "$folder")
        while (($#)); do
            case $1 in
                --) break ;;
                --set) shift ;;
                --set=*) ;;
                *) work+=("$1") ;;
            esac
            shift
        done
    fi
fi

program=${IMEXBH:-imexbh}
threads=${SLURM_CPUS_PER_TASK:-1}
export SRUN_CPUS_PER_TASK=$threads
read -ra launcher <<<"${IMEXBH_LAUNCHER:-srun}"
# Open MPI needs srun to speak PMIx, which is seldom a site's default.
if [[ $("$program" --version) == *'Open MPI'* && $(srun --mpi=list 2>&1) == *pmix* ]]; then
    export SLURM_MPI_TYPE=${SLURM_MPI_TYPE:-pmix}
fi

echo "Job $SLURM_JOB_ID, attempt $((restarts + 1)): imexbh ${work[*]}" >&2
"${launcher[@]}" "$program" "${work[@]}" --threads "$threads" "$@" &
launched=$!
# A trapped signal ends a wait early.
while true; do
    seen=$signals status=0
    wait "$launched" || status=$?
    ((status > 128 && signals > seen)) || break
done

# srun can exit with 0 after it has failed to launch the ranks.
if ((status == 0)) && ! grep -qs '"status": "finished"' "$folder/summary.json"; then
    echo "error: ${launcher[0]} ended without finishing the run" >&2
    exit 1
elif ((status != 75)) || $cancelled; then
    exit "$status"
elif ((restarts >= ${IMEXBH_REQUEUES:-100})); then
    echo "The run is unfinished after $restarts requeues. Submit its folder to go on." >&2
    exit "$status"
fi
echo "Requeuing job $SLURM_JOB_ID." >&2
# For the last task of an array, the plain job id would name the whole array.
scontrol requeue "${SLURM_ARRAY_JOB_ID:-$SLURM_JOB_ID}${SLURM_ARRAY_TASK_ID:+_$SLURM_ARRAY_TASK_ID}"
