"""Time and memory of reading and cleaning a scan, against its size and against numpy.loadtxt on the same file.

Usage: python benchmarks/scan_scaling.py

The scans are synthetic: the example wall with noise and spikes. Each is processed in a process of its own.
"""

import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from cfdlink.geometry import read_profile
from cfdlink.resources import resource_folder
from cfdlink.scan import clean_scan, read_scan

PIPE = {"bore": "7.5mm", "datum": "0,10mm"}
CASES = [("line", 250_000), ("line", 1_000_000), ("line", 4_000_000), ("grid", 1_000_000), ("grid", 4_000_000)]


def exact_radius(x):
    wall = read_profile(resource_folder("scans") / "crimp_profile.csv")
    return np.interp(x - 0.01, wall.x[:-1], wall.r[:-1])


def write_scan(kind, points, path):
    rng = np.random.default_rng(0)
    rows = 1 if kind == "line" else round((points / 4) ** 0.5)
    x = np.arange(points // rows) * 0.037 / (points // rows)
    y = (np.arange(rows)[:, np.newaxis] - rows // 2) * 0.009 / rows
    z = 3.75e-3 - np.sqrt(np.maximum(exact_radius(x) ** 2 - y**2, 0))
    z += rng.normal(0, 1.5e-6, z.shape) + 2e-4 * (rng.random(z.shape) < 0.001)
    if kind == "line":
        np.savetxt(path, np.column_stack([x * 1e3, z[0] * 1e6]), fmt=["%.6f", "%.2f"], header="x[mm] z[um]")
    else:
        np.savetxt(path, z * 1e6, fmt="%.2f", header="Channel: Synthetic\nWidth: 37 mm\nHeight: 9 mm\nValue units: um")


def peak_megabytes():
    # Linux carries ru_maxrss over from the parent process, but not VmHWM.
    status = Path("/proc/self/status")
    if status.exists():
        return int(status.read_text().split("VmHWM:")[1].split()[0]) / 1e3
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def timed(work):
    start = time.process_time()
    return work(), time.process_time() - start


def measure(path):
    clean_scan(read_scan(resource_folder("scans") / "crimp_raw.txt"), **PIPE)  # loads the libraries
    idle = peak_megabytes()
    scan, reading = timed(lambda: read_scan(path))
    profile, cleaning = timed(lambda: clean_scan(scan, **PIPE).profile)
    memory = peak_megabytes() - idle
    x = np.linspace(0, 0.0369, 20_000)
    error = np.abs(np.interp(x, profile.x, profile.r) - exact_radius(x)).max()
    print(json.dumps([reading, cleaning, memory, timed(lambda: np.loadtxt(path))[1], error]))


def main():
    print("| Scan | Points | Read, s | Clean, s | Both, s per million | MB per million | Read / loadtxt | Error, µm |")
    print("|---|--:|--:|--:|--:|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as folder:
        for kind, points in CASES:
            path = Path(folder) / "scan.txt"
            write_scan(kind, points, path)
            output = subprocess.run([sys.executable, __file__, path], stdout=subprocess.PIPE, check=True).stdout
            reading, cleaning, memory, peer, error = json.loads(output)
            millions = points / 1e6
            print(
                f"| {kind} | {points:,} | {reading:.2f} | {cleaning:.2f} | {(reading + cleaning) / millions:.2f} "
                f"| {memory / millions:.0f} | {reading / peer:.1f} | {error * 1e6:.1f} |",
                flush=True,
            )


if __name__ == "__main__":
    measure(sys.argv[1]) if len(sys.argv) > 1 else main()
