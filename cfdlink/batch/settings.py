"""What a study asks of Slurm."""

import math
import re
import shlex
from collections.abc import Sequence
from dataclasses import dataclass, replace
from numbers import Integral

from cfdlink.errors import InputError

_NAME = (r"[\w.,@+:-]+", "one word")
_FORMS = {
    "partition": _NAME,
    "account": _NAME,
    "qos": _NAME,
    "time": (r"(\d+-)?\d+(:\d\d?){0,2}", 'text such as "20min", or a Slurm time such as "30" (minutes) or "02:00:00"'),
    "memory": (r"\d+[KMGT]", 'a size with its unit, such as "800M" or "2G"'),
}
# The scripts depend on these.
_RESERVED = ("--array", "--job-name", "--chdir", "--output", "--ntasks", "--wrap", "--wait")
# Unasked, cases share a task only while enough tasks remain to run side by side, and its time suits any partition.
_FEWEST_TASKS, _MOST_CASES, _LONGEST_TASK = 20, 10, 1800


@dataclass(frozen=True, kw_only=True)
class SlurmSettings:
    """How a study's cases are sent to Slurm. What is left out is the site's default.

    Args:
        partition: The partition, or several with commas.
        account: The account to charge.
        qos: The quality of service.
        time: The limit for one case: text with a unit, such as ``"20min"``, or in Slurm's own form. A bare number is
            refused, since Slurm would mean minutes by it and SI seconds.
        memory: The limit for one case, with its unit: ``"800M"``, ``"2 GB"``. The units are powers of 1024.
        throttle: The most cases that run at once.
        max_array_size: The most tasks in one array, if that is to be fewer than the site allows.
        cases_per_task: How many cases a task runs in turn, in that many times ``time``. By default one for every 20
            cases of the study, up to 10, and no more than fit into 30 minutes by ``time``.
        modules: Names to load, or whole ``module ...`` lines.
        setup: Shell lines that a task runs first, taken as they are.
        options: Further sbatch options, each as ``--name=value``.
    """

    partition: str | None = None
    account: str | None = None
    qos: str | None = None
    time: str | None = None
    memory: str | None = None
    throttle: int | None = None
    max_array_size: int | None = None
    cases_per_task: int | None = None
    modules: Sequence[str] = ()
    setup: Sequence[str] = ()
    options: Sequence[str] = ()

    def __post_init__(self) -> None:
        if isinstance(self.time, str) and re.fullmatch(r"[\d.]+ *[A-Za-z]+", self.time):
            from cfdlink.units import parse_quantity

            object.__setattr__(self, "time", _clock(parse_quantity(self.time, "time", name="The Slurm setting time")))
        if isinstance(self.memory, str) and (size := re.fullmatch(r"(\d+) *([KMGT])I?B?", self.memory.upper())):
            object.__setattr__(self, "memory", size[1] + size[2])
        for name, (pattern, form) in _FORMS.items():
            value = getattr(self, name)
            if value is not None and not (isinstance(value, str) and re.fullmatch(pattern, value)):
                raise InputError(f"The Slurm setting {name} must be {form}, not {value!r}.")
        for name in ("throttle", "max_array_size", "cases_per_task"):
            value = getattr(self, name)
            if value is not None and not (isinstance(value, Integral) and int(value) >= 1):
                raise InputError(f"The Slurm setting {name} must be a whole number of at least 1, not {value!r}.")
        for name in ("modules", "setup", "options"):
            value = getattr(self, name)
            if isinstance(value, str):
                object.__setattr__(self, name, (value,))
            elif not (isinstance(value, Sequence) and all(isinstance(line, str) for line in value)):
                raise InputError(f"The Slurm setting {name} must be a list of texts, not {value!r}.")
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


def for_one_task(settings: SlurmSettings, cases: int, *, own_job_script: bool) -> SlurmSettings:
    """The settings with ``cases_per_task`` decided, and with the ``time`` of a whole task."""
    seconds = _seconds(settings.time) if settings.time else 0
    if settings.cases_per_task:
        share = min(settings.cases_per_task, cases)
    elif own_job_script or any(option.startswith("--time=") for option in settings.options):
        share = 1  # there may be a limit for one case that cannot be raised from here
    else:
        share = min(math.ceil(cases / _FEWEST_TASKS), _MOST_CASES, _LONGEST_TASK // max(seconds, 1))
    time = _clock(share * seconds) if share > 1 and seconds else settings.time
    return replace(settings, cases_per_task=max(share, 1), time=time)


def _seconds(time: str) -> int:
    """Slurm's forms are M, M:S, H:M:S, D-H, D-H:M and D-H:M:S."""
    days, _, clock = time.rpartition("-")
    parts = [int(part) for part in clock.split(":")]
    units = (3600, 60, 1) if days or len(parts) == 3 else (60, 1)
    return int(days or 0) * 86400 + sum(part * unit for part, unit in zip(parts, units, strict=False))


def _clock(seconds: float) -> str:
    minutes, rest = divmod(math.ceil(seconds), 60)
    return f"{minutes // 60:02}:{minutes % 60:02}:{rest:02}"
