#!/bin/bash
# Runs one case for each array task. submit.sh is the usual way to start it.
# Without Slurm, "bash slurm/job.sh" runs the unfinished cases one after the other.
#SBATCH --job-name=cfdlink
#SBATCH --array=0-1
#SBATCH --nodes=1
#SBATCH --ntasks=1


# Slurm runs a copy of this script, so its own place says nothing there.
[ -n "$SLURM_ARRAY_TASK_ID" ] && { [ -f slurm/cases.txt ] || [ -f cases.txt ]; } || cd "$(dirname "$0")" || exit 1
[ -f slurm/cases.txt ] || cd ..
[ -f slurm/cases.txt ] || { echo "Start this script in the folder that holds slurm/." >&2; exit 1; }
array_list=$1

mark() { echo "$*" >.run.state.$$ && mv -f .run.state.$$ run.state; }

# Notes the checksums of the inputs, so that an edit that is made or undone later is found at harvest.
noted_allrun() {
    sum=$(command -v sha256sum >/dev/null && echo sha256sum || echo shasum -a 256)
    find -L Allrun Allclean 0 constant system -type f -exec $sum {} + >run.inputs 2>/dev/null
    [ -x Allrun ] || chmod +x All*
    ./Allrun
    code=$?
    $sum log.* >>run.inputs 2>/dev/null
    return $code
}

run_case() (
    task=$2
    cd "./$1" || exit 1
    exec 9>>.run.lock
    if command -v flock >/dev/null; then
        # Any other failure means a file system without locks.
        flock -w 5 -E 75 9 2>/dev/null
        [ $? = 75 ] && { echo "$1 is being run by another process." >&2; exit 1; }
    fi
    state=$(cat run.state 2>/dev/null)
    [ "$state" = "exit 0" ] && exit 0
    if [ -n "$array_list" ] && [ "${state#* }" != "$task" ]; then
        echo "$1 has been prepared or submitted again since this task was queued." >&2
        exit 0
    fi
    mark running $task || exit 1
    noted_allrun >run.log 2>&1 </dev/null
    code=$?
    # A case that was stopped by a signal has not failed, so it gets no exit code.
    case $code in 129 | 130 | 137 | 143) ;; *) mark exit $code || exit 1 ;; esac
    echo "$1: exit $code"
    exit $code
)

if [ -n "$SLURM_ARRAY_TASK_ID" ]; then
    folder=$(sed -n "$((SLURM_ARRAY_TASK_ID + 1))p" "${array_list:-slurm/cases.txt}")
    [ -z "$folder" ] || run_case "$folder" "${SLURM_JOB_NAME:+$SLURM_JOB_NAME $SLURM_ARRAY_TASK_ID}"
else
    worst=0
    while IFS= read -r folder; do run_case "$folder" "" || worst=1; done <slurm/cases.txt
    exit $worst
fi
