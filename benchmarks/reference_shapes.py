"""Shapes whose loss the handbooks state, each with the lowest and highest of their values.

The laws are those of `fluids`, but for Idelchik's steps and thick orifices, which are written out as the documentation
of the Modelica Standard Library gives them. Re and zeta refer to the smaller bore, and for a plate to the pipe.
"""

from dataclasses import dataclass

import fluids
import numpy as np

from cfdlink import Profile


@dataclass(frozen=True)
class Shape:
    key: str
    label: str
    points: list  # x and r in mm
    bore: float  # the reference diameter in mm
    values: list
    sources: str
    re: float = 1e5

    @property
    def profile(self):
        return Profile(*(np.array(self.points, dtype=float).T * 1e-3), name=self.key)


def cone_length(d, big, angle):
    return (big - d) / 2 / np.tan(np.radians(angle / 2))


def expansion(d, big, re=1e5):
    values = [fluids.diffuser_sharp(d, big), fluids.diffuser_sharp(d, big, Re=re, method="Hooper")]
    points = [(0, d / 2), (0, big / 2)]
    return Shape(f"step-{d}-{big}", f"Step, {d} to {big} mm", points, d, values, "Borda-Carnot, Hooper", re)


def contraction(big, d):
    values = [fluids.contraction_sharp(big, d), fluids.contraction_round(big, d, 0, method="Miller")]
    values.append(0.5 * (1 - (d / big) ** 2) ** 0.75)
    points = [(0, big / 2), (0, d / 2)]
    return Shape(f"step-{big}-{d}", f"Step, {big} to {d} mm", points, d, values, "Idelchik, Miller, Rennels")


def diffuser(d, big, angle):
    methods = ("Idelchik", "Miller", "Rennels")
    values = [fluids.diffuser_conical(d * 1e-3, big * 1e-3, angle=angle, Re=1e5, method=way) for way in methods]
    points, label = [(0, d / 2), (cone_length(d, big, angle), big / 2)], f"Cone of {angle}°, {d} to {big} mm"
    return Shape(f"cone-{angle}-{d}-{big}", label, points, d, values, ", ".join(methods))


def reducer(big, d, angle):
    methods = ("Idelchik", "Rennels", "Crane")
    values = [fluids.contraction_conical(big * 1e-3, d * 1e-3, angle=angle, Re=1e5, method=way) for way in methods]
    points, label = [(0, big / 2), (cone_length(d, big, angle), d / 2)], f"Cone of {angle}°, {big} to {d} mm"
    return Shape(f"cone-{angle}-{big}-{d}", label, points, d, values, ", ".join(methods))


def rounded(big, d, radius):
    methods = ("Idelchik", "Miller", "Rennels")
    values = [fluids.contraction_round(big, d, radius, method=way) for way in methods]
    arc = np.linspace(0, np.pi / 2, 25)
    points = [(0, big / 2), *zip(radius * (1 - np.cos(arc)), d / 2 + radius * (1 - np.sin(arc)), strict=True)]
    label = f"Step, {big} to {d} mm, edge rounded to {radius} mm"
    return Shape(f"rounded-{radius}-{big}-{d}", label, points, d, values, ", ".join(methods))


def orifice_laws(beta, thickness):
    """Rennels's and Idelchik's loss of a square-edged orifice in its bore's dynamic pressure; thickness in bores."""
    area, friction = beta**2, fluids.friction.Colebrook(1e5, 0)
    jet = 1 + 0.622 * (1 - 0.215 * area - 0.785 * beta**5)
    detached = max(1 - 0.5 * (thickness / 1.4) ** 2.5 - 0.5 * (thickness / 1.4) ** 3, 0)
    rennels = 0.0696 * (1 - beta**5) * jet**2 + detached * (jet - area) ** 2
    rennels += (1 - detached) * ((jet - 1) ** 2 + (1 - area) ** 2) + friction * max(thickness - 1.4, 0)
    tau = max(2.4 - thickness, 0) * 10 ** -(0.25 + 0.535 * thickness**8 / (0.05 + thickness**8))
    idelchik = 0.5 * (1 - area) ** 0.75 + tau * (1 - area) ** 1.375 + (1 - area) ** 2 + friction * thickness
    return [rennels, idelchik]


def insert(d, length, big):
    points = [(0, big / 2), (0, d / 2), (length, d / 2), (length, big / 2)]
    label = f"Insert of {d} mm bore, {length} mm long, in {big} mm"
    return Shape(f"insert-{d}-{length}-{big}", label, points, d, orifice_laws(d / big, length / d), "Rennels, Idelchik")


def plate(d):
    discharge = fluids.C_Reader_Harris_Gallagher(0.1, d * 1e-3, 1000, 1e-3, 1e5 * np.pi * 1e-4 / 4, "corner")
    values = [fluids.discharge_coefficient_to_K(0.1, d * 1e-3, discharge)]
    values += [loss * (100 / d) ** 4 for loss in orifice_laws(d / 100, 1 / d)]
    points, label = [(0, 50), (0, d / 2), (1, d / 2), (1, 50)], f"Plate with a {d} mm bore in 100 mm"
    return Shape(f"plate-{d}", label, points, 100, values, "ISO 5167-2, Rennels, Idelchik")


# The floors of the band were set on these.
SHAPES = [
    *(expansion(d, 10) for d in (3, 7, 9)),
    expansion(10, 20, re=5e4),
    *(contraction(10, d) for d in (3, 7, 9)),
    contraction(20, 10),
    *(diffuser(10, 20, angle) for angle in (6, 14, 20, 30, 40, 60, 90)),
    *(diffuser(13, 20, angle) for angle in (10, 25, 50)),
    *(diffuser(8, 10, angle) for angle in (15, 40)),
    *(reducer(20, 10, angle) for angle in (20, 60, 120)),
    reducer(10, 7, 40),
    *(rounded(20, 10, radius) for radius in (0.5, 2)),
    insert(12, 24, 16),
    insert(5, 20, 10),
    insert(7, 7, 10),
    insert(6, 3, 10),
    *(plate(d) for d in (30, 50, 70)),
    expansion(6, 10, re=2e4),
    contraction(10, 6),
    contraction(10, 8),
    *(diffuser(7, 10, angle) for angle in (8, 35, 75)),
    diffuser(10, 30, 18),
    reducer(30, 10, 90),
    rounded(16, 10, 1),
    insert(4, 3, 10),
    insert(8, 40, 10),
    plate(60),
]

# These were first run after the floors had been set.
FURTHER_SHAPES = [
    expansion(8, 10),
    contraction(12, 9),
    contraction(10, 4),
    *(diffuser(6, 10, angle) for angle in (12, 22, 45, 120)),
    reducer(10, 8, 90),
    reducer(16, 10, 30),
    rounded(20, 10, 1.2),
    insert(6, 12, 10),
    plate(40),
]
