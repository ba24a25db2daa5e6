"""The scripts that run a folder's cases on Slurm, with or without cfdlink on the cluster."""

import re
import shlex
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from cfdlink.batch.checksums import NOTED_ALLRUN
from cfdlink.errors import InputError
from cfdlink.resources import resource_folder

_NAME = (r"[\w.,@+:-]+", "one word")
_FORMS = {
    "partition": _NAME,
    "account": _NAME,
    "qos": _NAME,
    "time": (r"(\d+-)?\d+(:\d\d?){0,2}", 'a Slurm time such as "30" (minutes), "02:00:00" or "1-12"'),
    "memory": (r"\d+[KMGT]", 'a size with its unit, such as "800M" or "2G"'),
}
# The scripts depend on these.
_RESERVED = ("--array", "--job-name", "--chdir", "--output", "--ntasks", "--wrap", "--wait")


@dataclass(frozen=True, kw_only=True)
class SlurmSettings:
    partition: str | None = None
    account: str | None = None
    qos: str | None = None
    time: str | None = None  # for one case
    memory: str | None = None  # for one case
    throttle: int | None = None  # the most cases that run at once
    max_array_size: int | None = None  # None: ask the site
    modules: Sequence[str] = ()  # names to load, or whole ``module ...`` lines
    setup: Sequence[str] = ()  # shell lines, taken as they are
    options: Sequence[str] = ()  # further sbatch options, as ``--name=value``

    def __post_init__(self) -> None:
        for name, (pattern, form) in _FORMS.items():
            value = getattr(self, name)
            if value is not None and not re.fullmatch(pattern, value):
                raise InputError(f"The Slurm setting {name} must be {form}, not {value!r}.")
        for name in ("throttle", "max_array_size"):
            if getattr(self, name) is not None and getattr(self, name) < 1:
                raise InputError(f"The Slurm setting {name} must be at least 1.")
        for option in self.options:
            if not re.fullmatch(r'--[a-z-]+(=[^"\\\x00-\x1f]+)?', option):
                raise InputError(f"A Slurm option must read --name or --name=value, not {option!r}.")
            if option.partition("=")[0] in _RESERVED:
                raise InputError(f"The Slurm option {option.partition('=')[0]} is set by cfdlink itself.")

    @property
    def directives(self) -> list[str]:
        named = {"partition": self.partition, "account": self.account, "qos": self.qos}
        named |= {"time": self.time, "mem": self.memory}
        further = [option.partition("=") for option in self.options]
        return [f"--{name}={value}" for name, value in named.items() if value is not None] + [
            f'{name}="{value}"' if value else name for name, _, value in further
        ]

    @property
    def module_lines(self) -> list[str]:
        lines = [entry.split() for entry in self.modules if entry.strip()]
        return [shlex.join(words if words[0] == "module" else ["module", "load", *words]) for words in lines]


def render_scripts(
    cases: Sequence[str], settings: SlurmSettings, *, ranks: int = 1, templates: Path | None = None
) -> dict[str, str]:
    """The files of ``slurm/`` by relative path. ``cases`` are folders relative to the one that holds ``slurm/``.

    A file in ``templates/batch`` replaces the shipped one of the same name.
    """
    import jinja2

    folders = ([templates / "batch"] if templates else []) + [resource_folder("templates") / "batch"]
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(folders),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
        comment_start_string="{##",  # the shell's ${#name} must stay
    )
    environment.filters["quote"] = lambda value: shlex.quote(str(value))
    files = {"slurm/cases.txt": "".join(f"{case}\n" for case in cases)}
    for name in ("job.sh", "submit.sh"):
        try:
            files[f"slurm/{name}"] = environment.get_template(name).render(
                slurm=settings, ranks=ranks, count=len(cases), noted_allrun=NOTED_ALLRUN
            )
        except (jinja2.TemplateError, UnicodeError) as error:
            raise InputError(f"The template batch/{name} cannot be used: {error}.") from error
    return files
