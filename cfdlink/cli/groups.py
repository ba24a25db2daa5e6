"""The list of commands in ``cfdlink --help``."""

import inspect
from typing import Any

from typer.core import TyperGroup

GROUPS = {
    "From a part to a pressure drop": ("scan", "run", "line"),
    "Getting started": ("example", "doctor"),
    "More on one piece": ("estimate", "optimise"),
    "More on lines": ("size", "network", "run-3d"),
    "Loss curves and measurements": ("curve", "reduce", "compare", "update", "export"),
    "The rest of the circuit": (
        *("capillary", "capillary-chart", "valve", "exchanger"),
        *("suction", "riser-bore", "riser-table"),
    ),
    "The stages of run, one at a time": (
        *("mesh", "prepare", "solve", "submit", "status", "cancel"),
        *("harvest", "fit", "report"),
    ),
}


class CommandsByJob(TyperGroup):
    """Lists the commands under GROUPS, each with the whole first paragraph of its help."""

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        others = tuple(name for name in self.commands if not any(name in names for names in GROUPS.values()))
        width = max(map(len, self.commands))
        for heading, names in (GROUPS | {"Other commands": others} if others else GROUPS).items():
            texts = [inspect.cleandoc(self.commands[name].help or "").partition("\n\n")[0] for name in names]
            with formatter.section(heading):
                formatter.write_dl([(name.ljust(width), text) for name, text in zip(names, texts, strict=True)])
