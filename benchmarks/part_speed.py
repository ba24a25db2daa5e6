"""Times the drilled elbow of 90° in 3D, one process after another. It needs Linux and an idle machine.

    python benchmarks/part_speed.py [finest] [point] [curve]

finest  zeta at Re 2e4 on the finest mesh. It is not timed, and its case in out/part-speed is reused.
point   That point on one core: cfdlink, then ever finer plain set-ups until one is as close to the finest zeta.
curve   The default run on two cores.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
from part_baseline import RE, UNSETTLED, Outcome, solve, wall_stl
from reference_parts import drilled_elbow
from validation import ROOT, percent, table

OUT = ROOT / "out" / "part-speed"
ELBOW = OUT / "elbow.step"
POINT = ("--re", RE, "--direction", "forward", "--quick", "--no-report")
FINEST = ("--refinement", 2)
RUNGS = ((12, False), (12, True), (16, True), (20, True), (28, True))  # cells across the bore, resolved layers
CLOSE = 0.02  # no plain set-up has to come closer than this
CORES = sorted(os.sched_getaffinity(0))


def tree_memory(pid):
    """Resident bytes of a process and its descendants. Shared pages count in each, so this errs high."""
    children, pages = {}, {}
    for path in Path("/proc").glob("[0-9]*/stat"):
        with suppress(OSError, IndexError):  # it has just ended
            fields, number = path.read_text().rpartition(")")[2].split(), int(path.parent.name)
            children.setdefault(int(fields[1]), []).append(number)
            pages[number] = int(fields[21])
    tree = [pid]
    for member in tree:
        tree += children.get(member, [])
    return sum(pages.get(member, 0) for member in tree) * os.sysconf("SC_PAGE_SIZE")


def run(folder, *options):
    """The result, the wall-clock time and the peak memory of the whole command."""
    command = [sys.executable, "-m", "cfdlink", "run", ELBOW, "--json", "--out", folder, *options]
    with tempfile.TemporaryFile() as output:
        start, peak = time.perf_counter(), 0
        process = subprocess.Popen(list(map(str, command)), stdout=output)
        while process.poll() is None:
            peak = max(peak, tree_memory(process.pid))
            with suppress(subprocess.TimeoutExpired):
                process.wait(0.5)
        seconds = time.perf_counter() - start
        if process.returncode:
            sys.exit(f"cfdlink failed in {folder}")
        output.seek(0)
        return json.load(output), seconds, peak


def fresh(name):
    shutil.rmtree(OUT / name, ignore_errors=True)
    return OUT / name


def finest():
    case = run(OUT / "finest", *POINT, *FINEST)[0]["points"][0]
    print(f"\nThe finest mesh has {case['cells']} cells, and zeta {case['zeta']:.3f} with {case['model']}.", flush=True)
    return case["zeta"]


def point():
    best = finest()
    os.sched_setaffinity(0, CORES[:1])
    result, seconds, _ = run(fresh("point"), *POINT, "--jobs", 1)
    case, stl, tried = result["points"][0], wall_stl(ELBOW), []
    goal = max(abs(case["zeta"] / best - 1), CLOSE)

    def row(name, it):
        off = percent(it.zeta, best)
        return [name, it.cells, it.iterations, f"{it.seconds:.1f} s", f"{it.zeta:.3f}", off, it.remark]

    def rows():  # each is printed as it comes
        yield row(f"cfdlink, {case['model']}", Outcome(case["cells"], case["iterations"], seconds, case["zeta"]))
        for across, resolved in RUNGS:
            name = f"{across} cells across, {'resolved layers' if resolved else 'wall functions'}"
            plain = solve(fresh(f"plain_{across}_{'resolved' if resolved else 'wall'}"), stl, across, resolved)
            yield row(f"Plain, {name}", plain)
            if np.isfinite(off := abs(plain.zeta / best - 1)):
                tried.append((off, plain.seconds, name, plain.remark))
            if off <= goal:
                return

    table("A point on one core", ["Set-up", "Cells", "Iterations", "Time", "zeta", "Off the finest", "Remark"], rows())
    if not tried:
        sys.exit("Every plain set-up failed.")
    off, plain_seconds, name, remark = min(tried)
    which = f"The first plain set-up within {goal:.1%}" if off <= goal else f"None is within {goal:.1%}. The closest"
    least = "at least " if remark == UNSETTLED else ""
    print(f"\n{which} ({name}, {off:.1%} off) takes {least}{plain_seconds / seconds:.1f} times as long as cfdlink.")


def curve():
    os.sched_setaffinity(0, CORES[:2])
    result, seconds, peak = run(fresh("curve"), "--jobs", 2)
    rows = [
        [case["direction"], f"{case['re']:.0f}", case["cells"], case["iterations"]]
        + ["none" if case[key] is None else f"{case[key]:.3f}" for key in ("zeta", "uncertainty")]
        for case in result["points"]
    ]
    table("The default curve on two cores", ["Direction", "Re", "Cells", "Iterations", "zeta", "Band, ±"], rows)
    whole = "whole" if result["band_is_whole"] else "not whole"
    print(f"\nIt takes {seconds / 60:.1f} minutes and {peak / 1e9:.2f} GB. The band is {whole}.")


if __name__ == "__main__":
    os.environ["OMP_NUM_THREADS"] = "1"
    OUT.mkdir(parents=True, exist_ok=True)
    drilled_elbow(ELBOW, 90)
    for stage in sys.argv[1:] or ("point", "curve"):
        {"finest": finest, "point": point, "curve": curve}[stage]()
