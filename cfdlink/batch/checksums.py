"""The checksums of a case's inputs, noted as a run starts, so that its output can later be matched to them."""

from pathlib import Path

RUN_INPUTS = "run.inputs"
INPUTS = ("Allrun", "Allclean", "0", "constant", "system")

# Shell for the case's folder. The logs come last: they tie the list to this run, and not to a later one by hand.
# A copy through a zip file loses the executable bits.
NOTED_ALLRUN = f"""\
noted_allrun() {{
    sum=$(command -v sha256sum >/dev/null && echo sha256sum || echo shasum -a 256)
    find -L {" ".join(INPUTS)} -type f -exec $sum {{}} + >{RUN_INPUTS} 2>/dev/null
    [ -x Allrun ] || chmod +x All*
    ./Allrun
    code=$?
    $sum log.* >>{RUN_INPUTS} 2>/dev/null
    return $code
}}"""


def read_checksums(case: Path) -> dict[str, str]:
    """The SHA-256 of each input before the last noted run and of each log after it, by path; empty if none is noted."""
    try:
        lines = (case / RUN_INPUTS).read_text(errors="surrogateescape").splitlines()
    except OSError:
        return {}
    # A line that starts with a backslash has those in its name doubled.
    lines = [line[1:].replace("\\\\", "\\") if line.startswith("\\") else line for line in lines]
    return {line[66:]: line[:64] for line in lines}
