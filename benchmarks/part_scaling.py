"""Time, memory and error of finding the bore in CT data, against its size and against pyvista.read of the same file.

Usage: python benchmarks/part_scaling.py

The data are synthetic: the example crimp with both walls, oblique, with 5 µm of noise. Each file is processed in a
process of its own, and the time and memory are those of the whole process, with loading the libraries.
"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import ct_parts as ct
import numpy as np
from scan_scaling import peak_megabytes, timed

from cfdlink.geometry import read_part

CASES = [("surface", 250_000), ("surface", 1_000_000), ("surface", 2_000_000), ("cloud", 20_000), ("cloud", 1_000_000)]


def write_part(kind, size, folder):
    section = ct.tube_section(ct.crimp_wall())
    if kind == "surface":
        return ct.write_stl(folder / "ct.stl", *ct.surface(section, size))
    import pyvista

    pyvista.PolyData((ct.cloud(section, size) * 1e3).astype(np.float32)).save(folder / "ct.ply")
    return folder / "ct.ply"


def measure(path):
    bore, finding = timed(lambda: read_part(path, unit="mm"))
    whole, memory = time.process_time(), peak_megabytes()
    import pyvista

    peer = timed(lambda: pyvista.read(path))[1]
    print(json.dumps([whole, finding / peer, memory, ct.wall_error(bore.profile, ct.crimp_wall())]))


def main():
    print("| Data | Triangles or points | CPU, s | Peak memory, MB | Time / pyvista.read | Error, µm |")
    print("|---|--:|--:|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as folder:
        for kind, size in CASES:
            path = write_part(kind, size, Path(folder))
            output = subprocess.run([sys.executable, __file__, path], stdout=subprocess.PIPE, check=True).stdout
            seconds, ratio, memory, error = json.loads(output)
            print(f"| {kind} | {size:,} | {seconds:.1f} | {memory:.0f} | {ratio:.0f} | {error * 1e6:.1f} |", flush=True)


if __name__ == "__main__":
    measure(sys.argv[1]) if len(sys.argv) > 1 else main()
