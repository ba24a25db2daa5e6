"""Synthetic walls of every kind that the mesher promises to take, from a seed."""

import numpy as np

from cfdlink import Bend, Contraction, Expansion, Fitting, Line, Pipe, Profile, ZetaPoint, fit_curve

KINDS = ("step", "cone", "orifice", "knife", "rounded", "groove", "vee", "barbs", "bump")


def _feature(kind, r, pick_radius, rng):
    """Points (dx, r) of one feature that starts at radius r. The pipe's radius is 1."""
    other = pick_radius()
    inner = max(min(other, 0.85 * r), 0.2)
    depth = r * rng.uniform(0.03, 0.4)
    if kind == "step":
        return [(0, other)]
    if kind == "cone":
        return [(abs(other - r) / np.tan(np.radians(rng.uniform(3, 88))), other)]
    if kind == "orifice":
        thickness = 10 ** rng.uniform(-2.3, 0)
        return [(0, inner), (thickness, inner), (thickness, r)]
    if kind == "knife":
        return [(0, inner), ((r - inner) * rng.choice([0, 0.3, 1]), r)]
    if kind == "rounded":
        arc = abs(other - r) * rng.uniform(0.05, 1)
        angle = np.linspace(0, np.pi / 2, rng.integers(4, 40))
        if other < r:
            return list(zip(arc * (1 - np.cos(angle)), other + arc * (1 - np.sin(angle)), strict=True))
        return [*zip(arc * np.sin(angle), r + arc * (1 - np.cos(angle)), strict=True), (arc, other)]
    if kind == "groove":
        width = depth * 10 ** rng.uniform(-0.8, 0.8)
        return [(0, r + depth), (width, r + depth), (width, r)]
    if kind == "vee":
        width = depth * 10 ** rng.uniform(-0.7, 0.5)
        return [(width, r + depth), (2 * width, r)]
    if kind == "barbs":
        pitch = depth * rng.uniform(1, 6)
        teeth = range(rng.integers(1, 5))
        return [point for tooth in teeth for point in ((pitch * (tooth + 1), r + depth / 2), (pitch * (tooth + 1), r))]
    along = np.linspace(0, 1, 60)
    return list(zip(along * depth * rng.uniform(1, 12), r - 0.5 * depth * np.sin(np.pi * along) ** 2, strict=True))


def random_wall(seed):
    """One to three features in a bore of 1 to 200 mm. A quarter of the walls are resampled with noise, like a scan."""
    rng = np.random.default_rng(seed)
    points, kinds = [(0.0, rng.choice([1.0, 1.0, rng.uniform(0.2, 1)]))], rng.choice(KINDS, rng.integers(1, 4))
    for kind in kinds:
        x, r = points[-1][0] + 10 ** rng.uniform(-1.2, 0.5), points[-1][1]
        points += [(x, r)] + [(x + dx, to) for dx, to in _feature(kind, r, lambda: rng.uniform(0.2, 1), rng)]
    x, r = np.array(points).T
    x, name = np.maximum.accumulate(x), "+".join(kinds)
    if rng.random() < 0.25:
        scan_x = np.arange(0, x[-1] + 0.2, rng.uniform(0.002, 0.01))
        r = np.interp(scan_x, x, r) + rng.normal(0, r.min() * rng.uniform(2e-4, 2e-3), len(scan_x))
        x, name = scan_x, f"{name}, noisy"
    radius = 10 ** rng.uniform(0, np.log10(200)) * 1e-3 / 2
    return Profile(x * radius, r * radius, name=f"synthetic wall {seed} ({name})", synthetic=True)


def random_crimp(seed):
    """A smooth neck with one to three shoulders, in a pipe of 5 to 16 mm. An odd seed ends in a step to the hose."""
    rng = np.random.default_rng([seed, 1])
    length, neck, has_step = rng.uniform(6, 10), rng.uniform(0.6, 0.88), seed % 2
    x = np.linspace(0, length, rng.integers(200, 500))

    def ease(distance):
        return np.sin(np.pi / 2 * np.clip(distance / rng.uniform(0.6, 2.4), 0, 1)) ** 2

    narrowed = ease(x) * (1 if has_step else ease(length - x))
    shoulders = [
        neck * rng.uniform(0.06, 0.42) * np.exp(-(((x - at) / rng.uniform(0.2, 0.9)) ** 2))
        for at in rng.uniform(0.3, 0.75, rng.integers(1, 4)) * length
    ]
    # Shoulders that overlap merge, and none is deeper than the deepest die.
    r = 1 - narrowed * (1 - neck + np.linalg.norm(shoulders, 4, axis=0))
    if has_step:
        x, r = np.append(x, length), np.append(r, rng.uniform(1, 1.15))
    radius = rng.uniform(5, 16) * 1e-3 / 2
    name = f"synthetic crimp {seed} ({len(shoulders)} shoulders{', step' * has_step})"
    return Profile(x * radius, r * radius, name=name, synthetic=True)


def random_line(seed):
    """Two to eight elements of every kind that has a geometry, with one fitting whose wall is `random_wall`'s."""
    rng, wall = np.random.default_rng(seed), random_wall(seed)
    bores = {"inlet_diameter": wall.inlet_diameter, "outlet_diameter": wall.outlet_diameter}
    curve = fit_curve(
        [ZetaPoint(re, "mean", 1.0) for re in (1e2, 1e4, 1e7)], reference_diameter=wall.inlet_diameter, **bores
    )
    elements, bore, planar = [], wall.inlet_diameter, rng.random() < 0.3
    kinds = rng.choice(["bend", "bend", "bend", "pipe", "pipe", "change"], rng.integers(1, 8))
    for kind in rng.permutation([*kinds, "fitting"]):
        if kind == "bend":
            radius, rotation = (
                bore * 0.55 * 30 ** rng.random() ** 2,
                rng.integers(2) * np.pi if planar else rng.normal(0, 3),
            )
            elements.append(Bend(diameter=bore, radius=radius, angle=rng.uniform(0.02, 3.5), rotation=rotation))
        elif kind == "pipe":
            bore *= rng.choice([1, 1, 1, 1.004, 1.07])
            elements.append(Pipe(diameter=bore, length=bore * 10 ** rng.uniform(-3, 2.5)))
        elif kind == "change":
            other, angle = bore * rng.uniform(0.5, 2), rng.choice([np.pi, rng.uniform(0.1, np.pi)])
            elements.append(
                (Expansion if other > bore else Contraction)(diameter=bore, outlet_diameter=other, angle=angle)
            )
            bore = other
        else:
            elements.append(Fitting(coefficients=curve, direction=rng.choice(["forward", "reverse"])))
            bore = elements[-1].geometry().outlet_diameter
    return Line(elements, f"synthetic line {seed}"), wall
