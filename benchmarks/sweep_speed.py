"""Times six Re in both directions on the synthetic crimp, each way as whole processes on two cores.

    python benchmarks/sweep_speed.py

It takes the last release from this repository's history, so it needs a clone.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from sweep_baseline import PROFILE, RE

ROOT = Path(__file__).resolve().parent.parent
LAST_RELEASE = "23f0d37"
SHOWN = (RE[0], RE[-1])


def measure(*command, source=ROOT):
    """Wall time, the peak memory of the largest single process, and the forward zeta at the ends of the range."""
    start = time.perf_counter()
    environment = os.environ | {"PYTHONPATH": str(source)}
    process = subprocess.Popen(
        [sys.executable, *map(str, command)], stdout=subprocess.PIPE, cwd=source, env=environment
    )
    output = process.stdout.read()
    _, status, usage = os.wait4(process.pid, 0)
    seconds = time.perf_counter() - start
    if status:
        sys.exit(f"{command} failed")
    zetas = {point["re"]: point["zeta"] for point in json.loads(output)["points"] if point["direction"] == "forward"}
    return seconds, usage.ru_maxrss / 1024, [zetas[re] for re in SHOWN]


def main():
    with tempfile.TemporaryDirectory() as out:
        old = Path(out, "old")
        old.mkdir()
        archive = subprocess.run(["git", "archive", LAST_RELEASE], cwd=ROOT, capture_output=True, check=True)
        subprocess.run(["tar", "-x"], cwd=old, input=archive.stdout, check=True)
        subprocess.run([sys.executable, "-m", "compileall", "-q", old / "cfdlink", ROOT / "cfdlink"], check=True)
        sweep = ["-m", "cfdlink", "run", PROFILE, "--re", ",".join(map(str, RE)), "--jobs", 2, "--json", "--out"]
        results = {
            "Plain baseline": measure(Path(__file__).with_name("sweep_baseline.py"), f"{out}/baseline"),
            "`run --quick`": measure(*sweep, f"{out}/quick", "--quick"),
            "`run`, with the whole band": measure(*sweep, f"{out}/whole"),
            "Last release: `run --quick`": measure(*sweep, f"{out}/old-quick", "--quick", source=old),
            "Last release: `run`": measure(*sweep, f"{out}/old-whole", source=old),
        }
    print("| Sweep | Time | Largest process | " + " | ".join(f"zeta at Re {re}" for re in SHOWN) + " |")
    print("|---|--:|--:|--:|--:|")
    for name, (seconds, megabytes, zetas) in results.items():
        print(f"| {name} | {seconds:.1f} s | {megabytes:.0f} MB | " + " | ".join(f"{z:.2f}" for z in zetas) + " |")
    baseline, quick, whole, old_quick, old_whole = (seconds for seconds, *_ in results.values())
    print(f"\n--quick is {baseline / quick:.1f} times faster than the baseline.")
    print(f"Against the last release it takes {quick / old_quick:.2f} of the time, and {whole / old_whole:.2f} in all.")


if __name__ == "__main__":
    main()
