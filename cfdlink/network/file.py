"""Reads a network from TOML."""

from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, field_validator

from cfdlink.config import Section, quantity, read_toml, validate
from cfdlink.elements import Element
from cfdlink.elements.two_phase import two_phase_model
from cfdlink.errors import InputError
from cfdlink.fluid import ConstantFluid, Fluid
from cfdlink.line.file import ElementBuilder, read_line
from cfdlink.line.model import Line
from cfdlink.network.model import Link, Network, Node
from cfdlink.units.quantities import located

Name = Annotated[str, BeforeValidator(lambda name: str(name).strip() if type(name) in (str, int) else name)]


class _Entering(Section):
    temperature: Annotated[float | None, quantity("temperature")] = None
    subcooling: Annotated[float | None, quantity("temperature_difference")] = None
    superheat: Annotated[float | None, quantity("temperature_difference")] = None
    quality: Annotated[float | None, quantity("number")] = None
    enthalpy: Annotated[float | None, quantity("specific_enthalpy")] = None

    def state(self) -> dict[str, float] | None:
        return {key: value for key in _Entering.model_fields if (value := getattr(self, key)) is not None} or None


class _Fluid(_Entering):
    name: str | None = None
    density: Annotated[float | None, quantity("density", bare=True)] = None
    viscosity: Annotated[float | None, quantity("viscosity", bare=True)] = None
    two_phase: str = "homogeneous"

    def fluid(self) -> Fluid | str:
        if self.density is not None and self.viscosity is not None:
            return ConstantFluid(self.density, self.viscosity, *filter(None, [self.name]))
        if self.name is None or self.density is not None or self.viscosity is not None:
            raise InputError("give a CoolProp name, or both density and viscosity.")
        return self.name


class _Node(_Entering):
    name: Name
    elevation: Annotated[float, quantity("length")] = 0.0
    pressure: Annotated[float | None, quantity("pressure")] = None
    inflow: Annotated[float, quantity("mass_flow")] = 0.0


class _Link(Section):
    name: Name
    start: Name = Field(alias="from")
    end: Name = Field(alias="to")
    elements: list[dict[str, Any]] | None = None
    line: str | None = None


class _File(Section):
    name: str | None = None
    fluid: _Fluid
    node: list[_Node]
    link: list[_Link]

    @field_validator("fluid", mode="before")
    @classmethod
    def _name_alone(cls, fluid: Any) -> Any:
        return {"name": fluid} if isinstance(fluid, str) else fluid


def read_network(path: str | Path) -> Network:
    """Read a network. Line and coefficient files are found relative to the file that names them."""
    path = Path(path)
    content = validate(_File, read_toml(path), str(path))
    builder, lines = ElementBuilder(path.parent), dict[str, Line]()
    with located(str(path)):
        with located("fluid"):
            fluid, two_phase = content.fluid.fluid(), two_phase_model(content.fluid.two_phase)
        return Network(
            fluid=fluid,
            nodes=tuple(
                Node(
                    node.name, elevation=node.elevation, pressure=node.pressure, inflow=node.inflow, state=node.state()
                )
                for node in content.node
            ),
            links=tuple(
                Link(link.name, link.start, link.end, _elements(link, builder, lines)) for link in content.link
            ),
            state=content.fluid.state(),
            two_phase=two_phase,
            name=content.name or path.stem,
        )


def _elements(link: _Link, builder: ElementBuilder, lines: dict[str, Line]) -> tuple[Element, ...]:
    with located(f"link {link.name}"):
        if (link.line is None) == (link.elements is None):
            raise InputError("give either its elements or a line file.")
        if link.line is not None:
            if link.line not in lines:
                lines[link.line] = read_line(builder.path(link.line))
            return tuple(lines[link.line].elements)
        elements = []
        for place, given in enumerate(link.elements or [], 1):
            with located(f"element {place}"):
                elements.append(builder.build(given, in_si=False))
        return tuple(elements)
