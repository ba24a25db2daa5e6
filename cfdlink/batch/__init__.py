"""Runs folders that hold an ``Allrun`` script, here or on Slurm. Knows no physics."""

from cfdlink.batch.checksums import INPUTS, read_checksums
from cfdlink.batch.local import LocalPool, usable_cores
from cfdlink.batch.locks import exclusive
from cfdlink.batch.marker import disk_is_full, forget_run, log_tail, mark_finished, waits_for_room
from cfdlink.batch.scripts import render_scripts
from cfdlink.batch.settings import SlurmSettings
from cfdlink.batch.slurm import Array, cancel_tasks, require_slurm, submit_arrays
from cfdlink.batch.states import RunState, run_states

__all__ = [
    "INPUTS",
    "Array",
    "LocalPool",
    "RunState",
    "SlurmSettings",
    "cancel_tasks",
    "disk_is_full",
    "exclusive",
    "forget_run",
    "log_tail",
    "mark_finished",
    "read_checksums",
    "render_scripts",
    "require_slurm",
    "run_states",
    "submit_arrays",
    "usable_cores",
    "waits_for_room",
]
