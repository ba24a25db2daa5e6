"""Freeze what a release promises its users, for the tests in tests/release.

    PYTHONPATH=CHECKOUT_OF_THE_RELEASE python scripts/record_release.py tests/release/VERSION

It writes ``interface.json`` (names, parameters, members, flags and JSON keys) and ``files.tar.xz`` (the release's
examples, and all that COMMANDS wrote beside them). The studies are synthetic, and far too coarse to mean anything.
"""

import contextlib
import dataclasses
import inspect
import io
import json
import pkgutil
import re
import shlex
import sys
import tarfile
import tempfile
from importlib import import_module
from pathlib import Path

import typer

import cfdlink
from cfdlink.cli.main import app, main

STUDY = """\
format_version = 1
name = "coarse synthetic crimp"
synthetic = true

[scan]
file = "parts/part_1.txt"
bore = "7.5 mm"
datum = "0, 10 mm"
crop = "10, 37 mm"
outlet_bore = "8 mm"

[flow]
re = [15000, 30000]
direction = "forward"

[mesh]
refinement = 0.3
grid_study = "ends"

[line]
file = "../lines/single_hose.csv"
fluid = "R1234yf"
pressure = "13 bar"
temperature = "45 C"
mass_flow = "45,60 kg/h"
"""
LIQUID = "--fluid R1234yf --pressure 13bar --temperature 45C"
RIG = "measurements/hose_rig.csv --line measurements/rig_line.csv --fluid R1234yf"
BANK = "--fluid Water --pressure 2bar --diameter 4.5mm --length 146mm --tubes 10 --passes 21"
TUBE = "--fluid R134a --pressure 14bar --subcooling 15K --outlet-pressure 1bar"
DRAWN = "studies/drawing.toml --re 2e4,1e5 --direction forward --refinement 0.3"
BANDED = "scans/cad_profile.csv --re 500,2e4,4e4 --direction forward --refinement 0.3"
IN_3D = f"bent.csv --profile scans/cad_profile.csv {LIQUID} --mass-flow 60,100,120kg/h --refinement 0.3 --quick"
SEARCH = "scans/cad_profile.csv --envelope room.csv --re 2e4 --direction forward --refinement 0.3 --runs 8 --quick"
INPUTS = {
    "studies/coarse.toml": STUDY,
    "bent.csv": "type,diameter_mm,radius_mm,angle_deg,coefficients\nbend,7.5,15,45,\nfitting,,,,meinert2023\n",
    "room.csv": "# Synthetic\nx_mm,r_min_mm,r_max_mm\n"
    "0,2.5,3.75\n9,2.5,3.75\n9,2.5,2.5\n18,2.5,2.5\n18,2.5,4\n27,2.5,4\n",
}
# In this order: later ones read what earlier ones wrote.
COMMANDS = [
    "run studies/coarse.toml --out finished --jobs 1",
    *(f"{stage} finished" for stage in ("status", "solve", "harvest", "fit", "report", "cancel")),
    f"run {BANDED} --out banded --no-report",
    f"run-3d {IN_3D} --out in-3d --no-report",
    f"optimise {SEARCH} --out optimised --no-report",
    *(f"harvest {folder}" for folder in ("banded", "in-3d", "optimised")),
    f"prepare {DRAWN} --out unfinished",
    f"submit {DRAWN} --out unfinished --dry-run",
    f"mesh {DRAWN} --out scratch/meshes",
    "scan scans/crimp_raw.txt",
    "scan scans/crimp_raw.txt --bore 7.5mm --datum 0mm,10mm --crop 10mm,37mm --outlet-bore 8mm --out wall.csv",
    "estimate wall.csv --re 2e4,118000",
    f"reduce {RIG} --out measured.json",
    f"compare {RIG} --coefficients measured.json",
    *(f"curve {curve}" for curve in ("meinert2023", "measured.json", "finished/coefficients.json")),
    f"update meinert2023 measured.json --dry-run --line lines/liquid_line.csv {LIQUID} --mass-flow 100,300kg/h",
    "export measured.json --out exports",
    f"line lines/liquid_line.csv {LIQUID} --mass-flow 60..290kg/h",
    "line lines/single_hose.csv --fluid R1234yf --pressure 13bar --subcooling 5K --pressure-drop 200mbar --elements",
    "line circuit/condenser_to_evaporator.csv --fluid R1234yf --pressure 13bar --subcooling 5K --outlet-pressure 3bar",
    "line circuit/exchanger_line.csv --fluid Water --pressure 2bar --temperature 16C --mass-flow 25g/s",
    "line circuit/co2_line.csv --fluid CO2 --pressure 80bar --temperature 23C --mass-flow 3g/s",
    "line circuit/suction_line.csv --fluid R134a --pressure 4.6bar --superheat 15K --mass-flow 11g/s",
    f"size lines/underbody_line.csv {LIQUID} --mass-flow 300kg/h --without-fittings",
    f"size lines/underbody_line.csv {LIQUID} --mass-flow 300kg/h --straight --stock lines/stock_tubes.csv",
    "network networks/coolant_loop.toml",
    "network networks/two_evaporators.toml",
    f"capillary {TUBE} --diameter 1.1mm --length 3m",
    f"capillary-chart {TUBE} --diameter 0.8,1.0mm --length 2:3:2m",
    f"exchanger {BANK} --temperature 17C --mass-flow 5..40g/s",
    f"exchanger {BANK} --fit circuit/exchanger_measurements.csv",
    "valve circuit/co2_valve.csv --pressure 80bar --temperature 23C --mass-flow 4g/s",
    "suction --fluid R134a --pressure 460kPa --temperature 28C --diameter 10.2mm --length 1.89m --mass-flow 7g/s"
    " --ocr 0.03 --angle 90deg",
    "riser-bore --fluid R134a --capacity 10.6kW --saturation-temperature 10C --superheat 5K --liquid-temperature 35C"
    " --ocr 0.5%",
    "riser-table --fluid R134a --diameter 10.2,13mm --ocr 0.3% --saturation-temperature=-5,5C --superheat 5,15K",
    "example scratch/examples",
    "doctor",
]


def parameters(function):
    """Each as ``name kind``, with a ``!`` if it is required."""
    return [
        f"{name} {item.kind.name.lower()}{'!' * (item.default is item.empty and 'VAR' not in item.kind.name)}"
        for name, item in inspect.signature(function).parameters.items()
        if name != "self"
    ]


def hidden_keywords(name):
    """What 0.1.0 took as ``**options``, from the tables that it checked them against."""
    if name in ("run", "mesh_study", "prepare", "solve", "submit"):
        try:
            import_module("cfdlink.study.definition").parse_overrides({"?": 0})
        except TypeError as error:
            return str(error).split("options are ")[1].rstrip(".").split(", ")
    if name in ("size_line", "update_curve"):
        return list(inspect.signature(cfdlink.solve_line).parameters)[1:]
    if name in ("solve_exchanger", "fit_chamber_zeta"):
        return list(import_module("cfdlink.elements.exchanger").Exchanger.keys)
    options = import_module("cfdlink.scan.options")
    return list((options.ReadOptions if name == "read_scan" else options.CleanOptions).model_fields)


def members(kind):
    """The public fields, properties and methods that cfdlink gives a class; a method comes with its parameters."""
    own = [base for base in kind.__mro__ if base.__module__.startswith("cfdlink")]
    names = {name for base in own for name in (*vars(base), *inspect.get_annotations(base)) if name[0] != "_"}
    found = {name: getattr(kind, name, None) for name in sorted(names)}
    return {
        name: parameters(value) if inspect.isroutine(value) and callable(value) else None
        for name, value in found.items()
    }


def result_classes():
    """By name, the classes that public functions return, and those of their fields and properties in turn."""
    modules = [info.name for info in pkgutil.walk_packages(cfdlink.__path__, "cfdlink.") if "__main__" not in info.name]
    classes = {
        name: value
        for module in map(import_module, modules)
        for name, value in vars(module).items()
        if inspect.isclass(value) and value.__module__ == module.__name__
    }
    public = [getattr(cfdlink, name) for name in cfdlink.__all__]
    queue = [(value, value.__annotations__["return"]) for value in public if inspect.isfunction(value)]
    found = {}
    for owner, annotation in queue:
        for name in sorted(set(re.findall(r"\w+", str(annotation))) & classes.keys() - found.keys()):
            kind = getattr(sys.modules[owner.__module__], name, None) or getattr(cfdlink, name, classes[name])
            if inspect.isclass(kind) and (dataclasses.is_dataclass(kind) or issubclass(kind, tuple)):
                found[name] = kind
                for base in kind.__mro__:
                    hints = inspect.get_annotations(base) | {
                        key: value.fget.__annotations__.get("return")
                        for key, value in vars(base).items()
                        if isinstance(value, property)
                    }
                    queue += [(base, hint) for key, hint in hints.items() if key[0] != "_"]
    return found


def flags():
    """For each command, its flags, and its arguments by position: ``value`` or ``switch``, and ``!`` if required."""
    return {
        name: {
            flag if flag.startswith("-") else f"argument {position}": (
                f"{'switch' if getattr(option, 'is_flag', False) else 'value'}{'!' * option.required}"
            )
            for position, option in enumerate(sorted(command.params, key=lambda item: item.opts[0].startswith("-")))
            for flag in (*option.opts, *option.secondary_opts)
        }
        for name, command in typer.main.get_command(app).commands.items()
    }


def json_keys(value, path=""):
    """The path of every value in a JSON object, with its type unless it is null or empty."""
    if isinstance(value, dict):
        return {path}.union(*(json_keys(item, f"{path}/{key}") for key, item in value.items()))
    if isinstance(value, list):
        return {path}.union(*(json_keys(item, f"{path}[]") for item in value))
    kind = {bool: "flag", str: "text", int: "number", float: "number"}.get(type(value))
    return {path, f"{path}: {kind}"} if kind else {path}


def printed(command):
    with contextlib.redirect_stdout(io.StringIO()) as out:
        try:
            main([*shlex.split(command), "--json"])
        except SystemExit as stop:
            assert not stop.code, command
    return json.loads(out.getvalue())


def signature(name):
    listed = parameters(getattr(cfdlink, name))
    if listed and listed[-1].endswith("var_keyword"):
        named = {parameter.split()[0] for parameter in listed}
        required = ("diameter", "length", "tubes", "passes")  # of an exchanger
        hidden = [key for key in hidden_keywords(name) if key not in named]
        listed[-1:] = [f"{key} keyword_only{'!' * (key in required)}" for key in hidden]
    return listed


def anonymous(entry):
    entry.uid = entry.gid = 0
    entry.uname = entry.gname = ""
    return entry


def record(target):
    public = {name: getattr(cfdlink, name) for name in cfdlink.__all__}
    classes = {name: value for name, value in public.items() if inspect.isclass(value)}
    errors = {name for name, kind in classes.items() if issubclass(kind, Exception)}
    interface = {
        "names": {name: [] if name in errors else signature(name) for name in public},
        "members": {name: members(kind) for name, kind in sorted((result_classes() | classes).items())},
        "flags": flags(),
    }
    target.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        cfdlink.copy_examples(".")
        for name, text in INPUTS.items():
            Path(name).write_text(text)
        outputs = {command: printed(command) for command in COMMANDS}
        interface["json"] = {command: sorted(json_keys(output) - {""}) for command, output in outputs.items()}
        kept = {command: output for command, output in outputs.items() if command.split()[0] != "doctor"}
        Path("printed.json").write_text(json.dumps(kept))
        with tarfile.open(target / "files.tar.xz", "w:xz", preset=9) as archive:
            for path in sorted(set(Path().iterdir()) - {Path("scratch")}):
                archive.add(path, filter=anonymous)
    parts = [
        f'"{part}": {{\n' + ",\n".join(f"{json.dumps(key)}: {json.dumps(item)}" for key, item in items.items()) + "\n}"
        for part, items in interface.items()
    ]
    (target / "interface.json").write_text("{\n" + ",\n".join(parts) + "\n}\n")


if __name__ == "__main__":
    record(Path(sys.argv[1]).resolve())
