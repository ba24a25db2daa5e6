#!/bin/sh
# Submits every case of slurm/cases.txt that has neither finished nor is in the queue. Needs only Slurm.
# Run it again to resume. It prints one line for each array: job id, job name, number of cases.
throttle=''
size=''

cd "$(dirname "$0")/.." || exit 1
mkdir -p slurm/arrays slurm/logs || exit 1
stamp=cfdlink-$(date +%Y%m%d-%H%M%S)-$$
todo=slurm/arrays/$stamp.todo
trap 'rm -f "$todo" "$todo.live"' EXIT

config=$(scontrol show config) || exit 1
for limit in $(echo "$config" | sed -n -e 's/^MaxArraySize *= *\([0-9]*\).*/\1/p' \
    -e 's/^SchedulerParameters.*max_array_tasks=\([0-9]*\).*/\1/p'); do
    if [ -z "$size" ] || [ "$limit" -lt "$size" ]; then size=$limit; fi
done
[ "${size:=1000}" -gt 0 ] || { echo "This site has switched job arrays off (MaxArraySize = 0)." >&2; exit 1; }

# Defaults that the user set for squeue would hide tasks.
unset SQUEUE_STATES SQUEUE_PARTITION SQUEUE_ACCOUNT SQUEUE_USERS SQUEUE_NAMES SQUEUE_QOS
squeue --all --noheader --array --format='%j %K' >"$todo.live" || exit 1
awk -v queue="$todo.live" '
    BEGIN { while ((getline task <queue) > 0) live[task] = 1 }
    {
        file = $0 "/run.state"; state = ""; getline state <file; close(file)
        task = state; sub(/^[a-z]* /, "", task)
        if (state != "exit 0" && !(task in live)) print
    }' slurm/cases.txt >"$todo" || exit 1
total=$(($(wc -l <"$todo")))
[ "$total" -gt 0 ] || echo "Every case has finished or is in the queue." >&2

# Marks are set before sbatch, so that a task never runs unrecorded.
mark_all() {
    index=0
    while IFS= read -r folder; do
        echo "$1 $name $index" >"$folder/run.state" || return 1
        index=$((index + 1))
    done <"$list"
}

logs=$(pwd | sed 's/%/%%/g')/slurm/logs # Slurm would read a % in the folder's name as a placeholder
first=1 number=1 previous=
while [ "$first" -le "$total" ]; do
    name=$stamp-$number
    list=slurm/arrays/$name.txt
    sed -n "$first,$((first + size - 1))p" "$todo" >"$list" && mark_all queued || exit 1
    count=$index
    # A throttle holds for one array, so throttled arrays wait for each other.
    if ! answer=$(sbatch --parsable --job-name="$name" --array="0-$((count - 1))${throttle:+%$throttle}" \
        --output="$logs/${name}_%a.log" ${previous:+--dependency=afterany:$previous} slurm/job.sh "$list"); then
        mark_all rejected
        echo "sbatch refused an array: $((first - 1)) of $total cases were submitted." >&2
        exit 1
    fi
    job=$(echo "$answer" | sed -n 's/^\([0-9][0-9]*\)\(;.*\)\{0,1\}$/\1/p')
    echo "${job:-unknown} $name $count"
    [ -z "$throttle" ] || previous=$job
    first=$((first + size)) number=$((number + 1))
done
