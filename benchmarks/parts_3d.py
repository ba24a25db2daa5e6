"""Makes the tables of docs/part-3d.md. Finished cases in out/parts-3d are reused.

python benchmarks/parts_3d.py [wedges] [turns] [lobes] [random]

Two cases run at a time. Each takes from 20 s to some minutes.
"""

import sys
import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import reference_parts as parts
from fluids.fittings import bend_rounded
from fluids.friction import Colebrook
from validation import ROOT, table

import cfdlink

OUT = ROOT / "out" / "parts-3d"
BORE, RE = 0.01, 1e5
# Sharp tees with a dead leg, less friction: Gardel and Rechsteiner 1970 (doi:10.5169/seals-70882, tables F and G),
# with the rigs of Munich and of Blaisdell and Manson that they cite. Forward the dead leg lies ahead of the inflow.
RIGS = {60: (0.48, 0.52), 90: (1.01, 1.28), 120: (1.65, 1.77)}
MITRE = (0.9, 1.26)  # measured by Al-Tameemi and Ricco (doi:10.1115/1.4038986), and the highest handbook law
LOBES = ((0, 0.0), (2, 0.06), (2, 0.2), (6, 0.06), (6, 0.12), (8, 0.06), (8, 0.12))  # and their depth over the radius


def point(source, name, re=RE, direction="forward", **options):
    warnings.simplefilter("ignore")
    unit = {"unit": "mm"} if str(source).endswith(".stl") else {}
    folder = OUT / f"{name}_{direction}_Re{re:.0f}"
    result = cfdlink.run(source, out=folder, re=re, direction=direction, quick=True, report=False, **unit | options)
    return result.points[0]


def solved(part, name, re=RE, direction="forward"):
    inlet, outlet = (list(port.centre) for port in part.ports)
    return point(part.path, name, re, direction, geometry="3d", inlet=inlet, outlet=outlet)


def made(maker, name, *arguments):
    (OUT / "files").mkdir(parents=True, exist_ok=True)
    return maker(OUT / "files" / name, *arguments)


def outside(value, low, high):
    nearest = min(max(value, low), high)
    return "inside" if nearest == value else f"{100 * (value / nearest - 1):+.1f} %"


def wedge_row(job):
    name, re = job
    source = ROOT / "scans" / f"{name}_profile.csv"
    wedge, solid = (point(source, f"{name}_{kind}", re, geometry=kind) for kind in ("revolved", "3d"))
    off = outside(solid.zeta, wedge.zeta, wedge.zeta)
    return [name, f"{re:.0f}", solid.cells, f"{solid.zeta:.3f}", f"{wedge.zeta:.3f}", off]


def turn_row(job):
    name, direction = job
    if name == "bend":
        part, arc = made(parts.bend, "bend.step", 2), np.pi * BORE
        laws = [bend_rounded(BORE, 90, rc=2 * BORE, Re=RE, method=law) for law in ("Ito", "Miller", "Rennels")]
        reference = min(laws), max(laws)
    elif name == "mitre":
        part, arc, reference = made(parts.mitre, "mitre.step"), 0, MITRE
    else:
        part, arc, reference = made(parts.drilled_elbow, f"{name}_{direction}.step", name), 0, RIGS[name]
    case = solved(part, name, RE, direction)
    zeta = case.zeta - Colebrook(RE, 0) * (part.length - arc) / BORE
    span = "{:.3g} to {:.3g}".format(*reference)
    return [part.label, direction, case.cells, f"{zeta:.3f}", span, outside(zeta, *reference)]


def lobe_row(job):
    lobes, depth, re = job
    name = f"lobes_{lobes}_{depth}"
    crimp = cfdlink.read_profile(ROOT / "scans" / "crimp_profile.csv")
    case = solved(made(parts.lobed_crimp, f"{name}_{re:.0f}.stl", crimp, lobes, depth), name, re)
    return [lobes, f"{depth:.0%}", f"{re:.0f}", case.cells, case.zeta]


def random_row(seed):
    part, random = made(parts.random_part, f"random_{seed}", seed), np.random.default_rng(seed)
    re, direction = round(np.exp(random.uniform(np.log(1.2e4), np.log(1.18e5))), -2), ("forward", "reverse")[seed % 2]
    try:
        case = solved(part, f"random_{seed}", re, direction)
    except cfdlink.CfdlinkError as error:
        row = [seed, part.label, f"{re:.0f}", direction, "", "", "", str(error)]
    else:
        remarks = case.problem or ", ".join(notice.code for notice in case.notices)
        row = [
            seed,
            part.label,
            f"{re:.0f}",
            direction,
            case.cells,
            case.iterations,
            f"{case.zeta or np.nan:.3f}",
            remarks,
        ]
    print(*row, file=sys.stderr, flush=True)
    return row


def wedges(each):
    rows = each(wedge_row, [(name, re) for name in ("crimp", "cad") for re in (1e5, 2e4)])
    table("Against the wedge", ["Wall", "Re", "Cells", "zeta in 3D", "Its wedge", "Off by"], rows)


def turns(each):
    jobs = [(angle, way) for angle in RIGS for way in ("forward", "reverse")] + [
        ("mitre", "forward"),
        ("bend", "forward"),
    ]
    table("Turns", ["Part", "Direction", "Cells", "zeta", "Reference", "Off by"], each(turn_row, jobs))


def lobes(each):
    rows = each(lobe_row, [(*shape, 2e4) for shape in LOBES])
    rows = [[*row[:-1], f"{row[-1]:.3f}", f"{100 * (row[-1] / rows[0][-1] - 1):+.1f} %"] for row in rows]
    table("Lobes", ["Lobes", "Depth", "Re", "Cells", "zeta", "Added"], rows)


def random(each):
    rows = each(random_row, range(100, 130))
    table("Random parts", ["Seed", "Part", "Re", "Direction", "Cells", "Iterations", "zeta", "Remarks"], rows)


if __name__ == "__main__":
    with ProcessPoolExecutor(2) as pool:
        for name in sys.argv[1:] or ("wedges", "turns", "lobes", "random"):
            globals()[name](lambda row, jobs: list(pool.map(row, jobs)))
            sys.stdout.flush()
