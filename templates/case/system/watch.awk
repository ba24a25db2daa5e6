# Reads the solver's output, copies it to the log, and follows zeta.
# Exit status: 0 zeta has settled, 1 it has not, 2 it has diverged and the solver was cut off.
BEGIN {
    # zeta = offset + the sum of weight * mean pressure over the stations
    offset = {{ zeta_offset }}
{% for station, weight in stations.items() %}
    weight["{{ station }}"] = {{ weight }}
{% endfor %}
    window = {{ window }} * patience
    tolerance = {{ tolerance }}
}

{ print }

/^Time = / { fflush(); started = 1; stations = 0; zeta = offset }

# zeta can settle while the flows in and out still differ by more than the harvest allows.
/^time step continuity errors/ {
    error = $0; sub(/^.*global = /, "", error); error += 0
    if (error > {{ continuity_limit }} || error < -{{ continuity_limit }}) unbalanced = count
}

# The Foundation's releases report on the start fields too, which is no iteration. Some put names in quotes.
started && /volAverage\(.*\) of p = / {
    name = $0; sub(/^.*volAverage\(/, "", name); sub(/\).*$/, "", name); gsub(/"/, "", name)
    if (!(name in weight)) next
    zeta += weight[name] * $NF
    if (++stations < {{ stations | length }}) next
    history[++count] = zeta
    printf "zeta = %.8g\n", zeta
    if (settled) next
    if ($NF ~ /nan|inf/ || (count > window && (zeta > 1e12 || zeta < -1e12))) {
        print "zeta has diverged"
        diverged = 1
        exit
    }
    if (count < 2 * window || count < unbalanced + 20) next
    low = high = zeta
    for (i = count - window; i < count; i++) {
        if (history[i] < low) low = history[i]
        if (history[i] > high) high = history[i]
    }
    if (high - low <= tolerance * (zeta > {{ zeta_floor }} ? zeta : {{ zeta_floor }})) {
        settled = 1
        printf "zeta has settled: it moved by %.3g in %d iterations\n", high - low, window
        printf "" > "settled"; close("settled")
    }
}

/^End/ { ended = 1 }

END { exit (diverged ? 2 : !(settled && ended)) }
