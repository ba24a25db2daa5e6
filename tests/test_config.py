from typing import Annotated, Literal

import pytest
from pydantic import Field

from cfdlink.config import Section, quantities, quantity, read_toml, validate
from cfdlink.errors import InputError


class Link(Section):
    start: str = Field(alias="from")
    diameter: Annotated[float, quantity("length")]


class Job(Section):
    link: tuple[Link, ...] = ()
    direction: Literal["forward", "reverse"] | None = None
    mass_flow: Annotated[tuple[float, ...], quantities("mass_flow")] = ()
    density: Annotated[float, quantity("density", bare=True)] = 1.0


GOOD = """format_version = 1
Direction = "REVERSE"
mass-flow = "1, 2 kg/s"
density = 998

[[LINK]]
From = "Düse"
diameter = "8 mm"
"""


@pytest.fixture
def load(tmp_path):
    def call(text, encoding="utf-8"):
        (tmp_path / "job.toml").write_bytes(text.encode(encoding))
        return validate(Job, read_toml(tmp_path / "job.toml"), "job.toml")

    return call


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_any_encoding_and_case(load, encoding):
    expected = Job(link=[Link(start="Düse", diameter=0.008)], direction="reverse", mass_flow=[1, 2], density=998)
    assert load(GOOD.replace("\n", "\r\n"), encoding) == expected


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("diameter", "diamter", r"link\[1\]: unknown key 'diamter'. Did you mean 'diameter'"),
        ('"8 mm"', "8", r"link\[1\].diameter: .*no unit"),
        ('"1, 2 kg/s"', "[1, 2]", "mass_flow: .*no unit"),
        ('"8 mm"', "8 mm", "line 8.*quotation marks"),
        ('"Düse"', r'"C:\scans"', "forward slashes"),
        ("998", "998,2", "decimal point"),
        ("998", "nan", "finite"),
        ("998", "998\nDensity = 1", "given twice"),
        ("998", "[" * 5000, "not valid TOML"),
        ("REVERSE", "both", "should be 'forward' or 'reverse', not 'both'"),
        ('From = "Düse"', "", r"'link\[1\].from' is missing"),
        ("version = 1", "version = 2", "Upgrade"),
    ],
    ids=lambda text: text[:20],
)
def test_errors(load, old, new, message):
    with pytest.raises(InputError, match=f"job.toml.*{message}"):
        load(GOOD.replace(old, new))


@pytest.mark.parametrize("form", ["{} = 1", "[{}]", "link = {{{} = 1}}"])
@pytest.mark.parametrize("part", ["a", '"a b" ', " 'a'"])
def test_a_key_of_thousands_of_parts_is_refused_before_parsing(tmp_path, form, part):
    path = tmp_path / "deep.toml"
    path.write_text("density = 1.5\n" + form.format(".".join([part] * 20_000)))
    with pytest.raises(InputError, match=r"line 2: .* 32 dotted parts"):
        read_toml(path)


def test_many_dots_in_values_are_no_key(tmp_path):
    path = tmp_path / "values.toml"
    path.write_text(f"# {'.' * 80}\nflows = [{', '.join(['1.5'] * 100)}]\nnote = '{'One. Two words. ' * 50}'")
    assert len(read_toml(path)["flows"]) == 100
