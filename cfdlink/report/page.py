"""Sets the page and writes it, with its plots and tables beside it."""

from datetime import date
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from cfdlink import __version__
from cfdlink.files import write_atomic
from cfdlink.report import summary
from cfdlink.report.blocks import Plot, Table
from cfdlink.report.content import ReportContent
from cfdlink.report.sections import sections
from cfdlink.report.style import house_style
from cfdlink.resources import resource_folder

LISTING = ".written"


def write_page(path: Path, content: ReportContent) -> list[Path]:
    with house_style():
        body = sections(content)
    folder = path.with_name(f"{path.stem}_files")
    named = content.curve or content.profile or content.line
    environment = Environment(
        loader=FileSystemLoader(resource_folder("templates") / "report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    page = environment.get_template("report.html").render(
        title=content.title or (named.name if named else "Report"),
        synthetic=summary.is_synthetic(content),
        headlines=list(summary.headlines(content)),
        warnings=summary.all_warnings(content),
        sections=body,
        folder=folder.name,
        version=__version__,
        today=date.today().isoformat(),
    )
    files = {block.file: block.data for part in body for block in part.blocks if isinstance(block, Plot | Table)}
    _replace_files(folder, files)
    write_atomic(path, page.encode(errors="replace"))
    return [path, *(folder / name for name in files)]


def _replace_files(folder: Path, files: dict[str, bytes]) -> None:
    """A plot left from an earlier report would pass for part of this one. Only files on our own list are removed."""
    listing = folder / LISTING
    if listing.is_file():
        earlier = set(listing.read_text(errors="replace").split())
        for file in folder.iterdir():
            if file.name in earlier - set(files):
                file.unlink()
    if files or listing.is_file():
        write_atomic(listing, "".join(f"{name}\n" for name in files))
    for name, data in files.items():
        write_atomic(folder / name, data)
