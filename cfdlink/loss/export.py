"""A curve for other programs: a Modelica package or a CSV table."""

import re
import unicodedata
from pathlib import Path

import numpy as np

from cfdlink import __version__
from cfdlink.errors import InputError
from cfdlink.files import write_atomic
from cfdlink.loss.curve import Law, LossCurve
from cfdlink.loss.file import PathLike, read_curve
from cfdlink.loss.spreadsheet import csv_text
from cfdlink.resources import resource_folder

FORMAT_VERSION = 1
MODELICA_MARK = "// Written by cfdlink"
_RESERVED = re.compile(
    "algorithm|and|annotation|block|break|class|connect|connector|constant|constrainedby|der|discrete|each|else|"
    "elseif|elsewhen|encapsulated|end|enumeration|equation|expandable|extends|external|false|final|flow|for|function|"
    "if|import|impure|in|initial|inner|input|loop|model|not|operator|or|outer|output|package|parameter|partial|"
    "protected|public|pure|record|redeclare|replaceable|return|stream|then|time|true|type|when|while|within|"
    "Modelica|Real|Integer|Boolean|String"
)


def export_curve(curve: LossCurve | PathLike, path: PathLike, *, rows: int = 50) -> list[Path]:
    """Write ``NAME.mo`` (a Modelica package called NAME) or ``NAME.csv``, or both into a folder.

    Returns the files. An earlier export is replaced, but no other file.

    Args:
        curve: A curve, its coefficient file, or the name of a built-in one.
        path: The file or folder to write.
        rows: The number of Re in the table.
    """
    curve = curve if isinstance(curve, LossCurve) else read_curve(curve)
    path = Path(path)
    if path.is_dir() or not path.suffix:
        paths = [path / f"{modelica_name(curve.name)}{suffix}" for suffix in (".mo", ".csv")]
    elif path.suffix.lower() in (".mo", ".csv"):
        paths = [path]
    else:
        raise InputError(f"Cannot export to {path}: give a name that ends in .mo or .csv, or a folder.")
    texts = [_modelica(curve, file) if file.suffix.lower() == ".mo" else _table(curve, rows) for file in paths]
    for file in paths:
        _require_own(file)
    for file, text in zip(paths, texts, strict=True):
        write_atomic(file, text)
    return paths


def _require_own(path: Path) -> None:
    if path.is_file():
        with path.open(errors="replace") as stream:
            first = stream.readline(1000).strip()
        if path.stat().st_size and not first.startswith((MODELICA_MARK, "re,zeta_")):
            raise InputError(
                f"{path} exists and is not an export of cfdlink, so it is left alone. Choose another name."
            )


def modelica_name(text: str) -> str:
    """A valid Modelica identifier, unchanged if ``text`` is one.

    >>> modelica_name("7.5 mm Stück"), modelica_name("model"), modelica_name("Crimp_2")
    ('Curve_7_5_mm_Stuck', 'Curve_model', 'Crimp_2')
    """
    plain = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    name = re.sub(r"\W+", "_", plain)[:100]
    return name if re.match("[A-Za-z_]", name) and not _RESERVED.fullmatch(name) else f"Curve_{name}".rstrip("_")


def _string(text: str) -> str:
    """A Modelica string literal on one line. Tools show one that starts with <html> as markup, so none does."""
    printable = "".join(letter if letter.isprintable() else " " for letter in text).replace("<", "(").replace(">", ")")
    return '"' + printable.replace("\\", "\\\\").replace('"', '\\"') + '"'


def _expression(law: Law) -> str:
    a, b, c = map(float, law)
    return repr(c) if a == 0 else f"{a!r}*x^({b!r}) {'-' if c < 0 else '+'} {abs(c)!r}"


def _title(curve: LossCurve) -> str:
    return f"{curve.name} (synthetic)" if curve.synthetic else curve.name


def _modelica(curve: LossCurve, path: Path) -> str:
    from jinja2 import Environment, FileSystemLoader, StrictUndefined

    package = path.stem
    if package != modelica_name(package):
        raise InputError(
            f"A Modelica package is named after its file, and {package!r} is no valid name. "
            f"Use {path.with_name(modelica_name(package) + '.mo')}."
        )
    loader = FileSystemLoader(resource_folder("templates") / "modelica")
    environment = Environment(
        loader=loader, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True, keep_trailing_newline=True
    )
    environment.filters |= {"string": _string, "expression": _expression, "real": lambda value: repr(float(value))}
    return environment.get_template("package.mo").render(
        mark=f"{MODELICA_MARK} {__version__}, format_version {FORMAT_VERSION}. Export again instead of editing.",
        package=package,
        title=_title(curve),
        curve=curve,
        own={way: way if way in curve.curves else curve.directions[-1] for way in ("forward", "reverse")},
    )


def _table(curve: LossCurve, rows: int) -> str:
    """A cell is empty outside its direction's range, so that the table claims no more than the curve."""
    if not 2 <= rows <= 100_000:
        raise InputError(f"A table has 2 to 100 000 rows, not {rows}.")
    ends = [end for branch in curve.curves.values() for end in branch.re_range]
    re_values = np.geomspace(min(ends), max(ends), rows if max(ends) > min(ends) else 1)
    columns = {"re": re_values}
    for direction in curve.directions:
        branch = curve.curves[direction]
        valid = branch.covers(re_values)
        columns[f"zeta_{direction}"] = np.where(valid, branch.zeta(re_values), np.nan)
        columns[f"uncertainty_{direction}"] = np.where(valid & curve.has_band, branch.uncertainty(re_values), np.nan)
    constants = {"reference_diameter_m": curve.reference_diameter, "curve": _title(curve)}
    constants |= {"format_version": FORMAT_VERSION, "uncertainty_is_whole": "yes" if curve.band_is_whole else "no"}
    body = ([*row, *constants.values()] for row in zip(*columns.values(), strict=True))
    return csv_text([*columns, *constants], body)
