{% if solver %}
# The OpenFOAM that cfdlink found. On another machine, name its etc/bashrc in CFDLINK_OPENFOAM_BASHRC.
openfoam_bashrc={{ bashrc | quote }}
load_openfoam() { # a function, since the bashrc would take this script's arguments for settings
    [ ! -f "${CFDLINK_OPENFOAM_BASHRC:-$openfoam_bashrc}" ] || . "${CFDLINK_OPENFOAM_BASHRC:-$openfoam_bashrc}" || :
}
{% if slurm.modules or slurm.setup or own_job_script %}
# One that the lines above have loaded comes first. Debian's is on PATH unasked.
case $(command -v {{ solver.name }}) in "" | /usr/bin/* | /bin/*) load_openfoam ;; esac
{% else %}
[ -z "$CFDLINK_OPENFOAM_BASHRC" ] && [ "$(command -v {{ solver.name }})" = {{ solver | quote }} ] || load_openfoam
{% endif %}

{% endif %}
# Slurm runs a copy of this script, so its own place says nothing there.
[ -n "$SLURM_ARRAY_TASK_ID" ] && { [ -f slurm/cases.txt ] || [ -f cases.txt ]; } || cd "$(dirname "$0")" || exit 1
[ -f slurm/cases.txt ] || cd ..
[ -f slurm/cases.txt ] || { echo "Start this script in the folder that holds slurm/." >&2; exit 1; }

# submit.sh reads the next line, and passes it back with the list of the array's cases.
cases_per_task={{ slurm.cases_per_task }}
array_list=$1
[ -z "$array_list" ] || cases_per_task=${2:-1}

mark() { echo "$*" >.run.state.$$ && mv -f .run.state.$$ run.state; }

# Notes the checksums of the inputs, so that an edit that is made or undone later is found at harvest.
{{ noted_allrun }}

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
    noted_allrun >run.log 2>&1
    code=$?
    # A case that was stopped by a signal has not failed, so it gets no exit code.
    case $code in
    129 | 130 | 143) ;;
    137) mark killed ${task:+${SLURM_MEM_PER_NODE:-$((${SLURM_MEM_PER_CPU:-0} * ${SLURM_CPUS_ON_NODE:-1}))}} ;;
    *) mark exit $code || exit 1 ;;
    esac
    echo "$1: exit $code"
    exit $code
)

run_cases() {
    worst=0
    while IFS= read -r folder; do
        run_case "$folder" "$1" </dev/null || worst=$?
        case $worst in 129 | 130 | 143) break ;; esac
    done
    return $worst
}

if [ -n "$SLURM_ARRAY_TASK_ID" ]; then
    before=$((SLURM_ARRAY_TASK_ID * cases_per_task))
    sed -n "$((before + 1)),$((before + cases_per_task))p" "${array_list:-slurm/cases.txt}" |
        run_cases "${SLURM_JOB_NAME:+$SLURM_JOB_NAME $SLURM_ARRAY_TASK_ID}"
else
    run_cases "" <slurm/cases.txt || exit 1
fi
