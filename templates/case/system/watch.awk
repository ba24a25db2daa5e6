# Reads the solver's output, copies it to the log, and follows zeta.
# Exit status: 0 zeta has settled, 1 it has not, 2 it has diverged and the solver was cut off,
# 3 it swings quickly, 4 slowly, 5 the flows in and out lost their balance while the solver was stopping.
# A swing stops the solver if on_swing is "stop". If it is "mean", or if the swing is small, its mean is the result.
BEGIN {
    # zeta = offset + the sum of weight * mean pressure over the stations
    offset = {{ zeta_offset }}
{% for station, weight in stations.items() %}
    weight["{{ station }}"] = {{ weight }}
{% endfor %}
    window = {{ window }} * patience
    tolerance = {{ tolerance }}
    small_swing = {{ small_swing }}
}

function magnitude(value) { return value < 0 ? -value : value }

# Sets mean, span, and the distance that zeta travels, over so many iterations up to the last.
function measure(last, iterations,    i, low, high) {
    mean = travel = 0
    low = high = history[last]
    for (i = last - iterations + 1; i <= last; i++) {
        if (history[i] < low) low = history[i]
        if (history[i] > high) high = history[i]
        mean += history[i] / iterations
        if (i > last - iterations + 1) travel += magnitude(history[i] - history[i - 1])
    }
    span = high - low
}

# From the times at which zeta passes from well below its mean to well above it, or back.
function period(iterations,    i, side, now, passes, first, last) {
    for (i = count - iterations + 1; i <= count; i++) {
        now = history[i] > mean + span / 6 ? 1 : history[i] < mean - span / 6 ? -1 : side
        if (side && now != side) { last = i; if (!passes++) first = i }
        side = now
    }
    return passes > 1 ? 2 * (last - first) / (passes - 1) : iterations
}

function stop_solver() { stopped = 1; printf "" > "settled"; close("settled") }

# The last two thirds of the run are compared, so that a slow swing is seen too.
# One that will have died away within ten windows is left to do so.
function look_for_swing(balanced,    third, mean_before, span_before) {
    third = int(count / 3)
    measure(count - third, third)
    mean_before = mean; span_before = span
    measure(count, third)
    if (travel < 2.5 * span) return
{% if irregular %}
    # A strong swing shakes the balance too. That may be a tenth of the swing, which the uncertainty holds.
    if (magnitude(error) < 50 * span / scale * {{ continuity_limit }}) balanced = 1
{% endif %}
    if (span < span_before && span * (span / span_before) ^ (10 * window / patience / third) < tolerance * scale) return
    if (on_swing == "stop" && (span > small_swing * scale || (!balanced && third > 5 * window / patience))) {
        swing = period(2 * third) < {{ slow_period }} ? 3 : 4
        printf "zeta swings about %.6g by %.3g\n", mean, span
        stop_solver()
    } else if (balanced && magnitude(mean - mean_before) <= tolerance * scale + 0.1 * span) {
        settled = 1
        measure(count, 2 * third)
{% if irregular %}
        slack = 50 * span / scale
{% endif %}
        printf "zeta has a mean of %.8g: it swings by %.3g in %d iterations\n", mean, span, 2 * third
        stop_solver()
    }
}

{ print }

/^Time = / { fflush(); started = 1; stations = 0; zeta = offset }

# zeta can settle while the flows in and out still differ by more than the harvest allows.
/^time step continuity errors/ {
    error = $0; sub(/^.*global = /, "", error); error += 0
    if (magnitude(error) > {{ continuity_limit }}) unbalanced = count
}

# The Foundation's releases report on the start fields too, which is no iteration. Some put names in quotes.
started && /volAverage\(.*\) of p = / {
    name = $0; sub(/^.*volAverage\(/, "", name); sub(/\).*$/, "", name); gsub(/"/, "", name)
    if (!(name in weight)) next
    zeta += weight[name] * $NF
    if (++stations < {{ stations | length }}) next
    history[++count] = zeta
    printf "zeta = %.8g\n", zeta
    if (stopped) next
{% if irregular %}
    if (count > 3 * window && magnitude(zeta) > 20 * (magnitude(history[3 * window]) + 10 * {{ zeta_floor }})) zeta = 1e13
{% endif %}
    if ($NF ~ /nan|inf/ || (count > window && (zeta > 1e12 || zeta < -1e12))) {
        print "zeta has diverged"
        diverged = 1
        exit
    }
    if (count < 2 * window) next
    scale = magnitude(zeta) > {{ zeta_floor }} ? magnitude(zeta) : {{ zeta_floor }}
    measure(count, window + 1)
    if (count >= unbalanced + 20 && span <= tolerance * scale) {
        settled = 1
        printf "zeta has settled: it moved by %.3g in %d iterations\n", span, window
        stop_solver()
    } else if (on_swing && count >= (on_swing == "stop" ? 6 : 9) * window / patience)
        look_for_swing(count >= unbalanced + 5)
}

/^End/ { ended = 1 }

END {
    if (diverged) exit 2
    if (!ended || !stopped) exit 1
    exit (swing ? swing : magnitude(error) > 1.8 * {{ continuity_limit }}{{ " * (slack > 1 ? slack : 1)" if irregular else "" }} ? 5 : 0)
}
