"""How preparing and `status` grow with the number of cases, and the disk that a finished case takes.

    python benchmarks/batch_scaling.py [--cases 100,1000] [--cpu]

Each time is that of the whole command. The cases are the piece as drawn at that many Re, on a coarse mesh so that
the run is short. For the last two columns, one real solved case lends its output to all the others.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np

from cfdlink.resources import resource_folder
from cfdlink.study import solve, status

CRIMP = resource_folder("scans") / "crimp_profile.csv"
DRAWN = resource_folder("scans") / "cad_profile.csv"


def cpu_of_children():
    return sum(os.times()[2:4])


def timed(clock, *arguments):
    start = clock()
    subprocess.run([sys.executable, "-m", "cfdlink", *map(str, arguments)], check=True, stdout=subprocess.DEVNULL)
    return clock() - start


def lend_output(solved, out):
    fields = [path for path in solved.glob("[1-9]*") if path.is_dir()]
    for case in out.glob("cases/*/*"):
        for name in ("log.solver", "run.state", "cfdlink-result.json"):
            os.link(solved / name, case / name)
        for folder in fields:
            shutil.copytree(folder, case / folder.name, copy_function=os.link)


def measure(count, scratch, solved, clock):
    seconds = partial(timed, clock)
    study, out = scratch / f"{count}.toml", scratch / str(count)
    re = np.geomspace(12_000, 118_000, count // 2).round().tolist()
    coarse = "model = 'kEpsilon'\n[mesh]\nrefinement = 0.25\n"
    study.write_text(f"out = '{count}'\n[profile]\nfile = '{DRAWN}'\n[flow]\nquick = true\nre = {re}\n{coarse}")
    times = [seconds("prepare", study), seconds("prepare", study), seconds("status", out)]
    lend_output(solved, out)
    times += [seconds("status", out), seconds("status", study)]
    assert status(out).counts["done"] == count
    shutil.rmtree(out)
    return times


def megabytes(paths):
    return sum(path.stat().st_blocks * 512 for path in paths) / 1e6


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--cases", default="100,1000")
    parser.add_argument("--cpu", action="store_true", help="CPU time in place of wall time, for a busy machine")
    options = parser.parse_args()
    counts = [int(count) for count in options.cases.split(",")]
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        result = solve(CRIMP, out=scratch / "real", re=[12_000, 118_000], direction="forward")
        result.check()
        solved = [result.out / point.case for point in result.points]

        print("| Cases | `prepare` | a case | again | `status`, pending | `status`, done | by study file |")
        print("|--:|--:|--:|--:|--:|--:|--:|")
        for count in counts:
            first, *others = measure(count, scratch, solved[0], cpu_of_children if options.cpu else time.perf_counter)
            cells = [str(count), f"{first:.1f} s", f"{first / count * 1e3:.0f} ms", *(f"{t:.2f} s" for t in others)]
            print(f"| {' | '.join(cells)} |", flush=True)

        print("\n| Finished case, default mesh | Cells | Files | Disk |\n|---|--:|--:|--:|")
        for point, case in zip(result.points, solved, strict=True):
            paths = list(case.rglob("*"))
            files = sum(path.is_file() for path in paths)
            print(f"| Crimp, Re {point.re:.0f} | {point.cells} | {files} | {megabytes(paths):.1f} MB |")


if __name__ == "__main__":
    main()
