"""Times six Re in both directions on the synthetic crimp, as a whole process on two cores, beside the plain baseline.

python benchmarks/sweep_speed.py
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from sweep_baseline import PROFILE, RE


def measure(*command):
    """Wall time, and the peak memory of the largest single process."""
    start = time.perf_counter()
    process = subprocess.Popen([sys.executable, *map(str, command)], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{command} failed")
    return time.perf_counter() - start, usage.ru_maxrss / 1024


def main():
    with tempfile.TemporaryDirectory() as out:
        sweep = ["-m", "cfdlink", "run", PROFILE, "--re", ",".join(map(str, RE)), "--jobs", 2, "--out"]
        results = {
            "Baseline: mesh and solve": measure(Path(__file__).with_name("sweep_baseline.py"), f"{out}/baseline"),
            "`cfdlink run`: mesh, solve, check, fit and report": measure(*sweep, f"{out}/full"),
        }
    baseline = next(iter(results.values()))[0]
    print("| Sweep | Time | Faster by | Largest process |\n|---|---|---|---|")
    for name, (seconds, megabytes) in results.items():
        print(f"| {name} | {seconds:.1f} s | {baseline / seconds:.1f} × | {megabytes:.0f} MB |")


if __name__ == "__main__":
    main()
