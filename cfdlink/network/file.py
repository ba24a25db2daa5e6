"""Reads a network from TOML."""

from functools import cached_property
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, field_validator

from cfdlink.config import CycleSection, Section, quantity, read_toml, stated_ambient_pressure, validate
from cfdlink.elements import Element
from cfdlink.elements.two_phase import DEFAULT_MODEL, two_phase_model
from cfdlink.errors import InputError
from cfdlink.fluid import ConstantFluid, Fluid, State, get_fluid
from cfdlink.fluid.conditions import Cycle, read_flows, read_inlet
from cfdlink.line.file import ElementBuilder, read_line
from cfdlink.line.model import Line
from cfdlink.network.model import Link, Network, Node
from cfdlink.notices import Notice
from cfdlink.units import Quantities, Quantity, parse_quantities, parse_quantity, reading, remark
from cfdlink.units.quantities import located

Name = Annotated[str, BeforeValidator(lambda name: str(name).strip() if type(name) in (str, int) else name)]


def _viscosities(given: object) -> tuple[float, ...]:
    """One value, or the liquid's and the vapour's. A plain number is SI."""
    values: list[Any] = given if isinstance(given, list) else [given]
    return tuple(parse_quantity(value, "viscosity") for value in values)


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
    viscosity: Annotated[tuple[float, ...] | None, BeforeValidator(_viscosities)] = None
    two_phase: str = DEFAULT_MODEL

    def fluid(self) -> Fluid | str:
        if self.density is not None and self.viscosity is not None and len(self.viscosity) == 1:
            return ConstantFluid(self.density, self.viscosity[0], *filter(None, [self.name]))
        if self.name is None or self.density is not None:
            raise InputError("give a CoolProp name, or both density and viscosity.")
        return self.name if self.viscosity is None else get_fluid(self.name, self.viscosity)


class _Node(_Entering):
    name: Name
    elevation: Annotated[float, quantity("length")] = 0.0
    pressure: Annotated[float | None, quantity("pressure")] = None
    saturation_temperature: Annotated[float | None, quantity("temperature")] = None
    inflow: Annotated[float | None, quantity("mass_flow")] = None
    volume_flow: Annotated[float | None, quantity("volume_flow")] = None
    capacity: Annotated[float | None, quantity("power")] = None


class _Link(Section):
    name: Name
    start: Name = Field(alias="from")
    end: Name = Field(alias="to")
    elements: list[dict[str, Any]] | None = None
    line: str | None = None


class _File(Section):
    name: str | None = None
    ambient_pressure: str | None = None
    fluid: _Fluid
    cycle: CycleSection = Field(default_factory=CycleSection)
    node: list[_Node]
    link: list[_Link]

    @field_validator("fluid", mode="before")
    @classmethod
    def _name_alone(cls, fluid: Any) -> Any:
        return {"name": fluid} if isinstance(fluid, str) else fluid


def read_network(
    path: str | Path, *, ambient_pressure: Quantity | None = None, viscosity: Quantities | None = None
) -> Network:
    """Read a network. Line and coefficient files are found relative to the file that names them.

    Args:
        path: Of the TOML file.
        ambient_pressure: What "barg" and "psig" count from [Pa], in place of the file's own or of 1 atm.
        viscosity: In place of the file's or CoolProp's [Pa s]: one value, or the liquid's and the vapour's.
    """
    path, data = Path(path), read_toml(path)
    with reading(ambient_pressure or stated_ambient_pressure(data)) as notices:
        content = validate(_File, data, str(path))
        builder, lines = ElementBuilder(path.parent), dict[str, Line]()
        with located(str(path)):
            with located("fluid"):
                own = {} if viscosity is None else {"viscosity": tuple(parse_quantities(viscosity, "viscosity"))}
                fluid, two_phase = (
                    content.fluid.model_copy(update=own).fluid(),
                    two_phase_model(content.fluid.two_phase),
                )
            return Network(
                fluid=fluid,
                nodes=_Boundaries(content, fluid).nodes(),
                links=[Link(link.name, link.start, link.end, _elements(link, builder, lines)) for link in content.link],
                state=content.fluid.state(),
                two_phase=two_phase,
                name=content.name or path.stem,
                warnings=tuple(notices),
            )


class _Boundaries:
    """Turns saturation temperatures into pressures, and volume flows and capacities into mass flows."""

    def __init__(self, content: _File, fluid: Fluid | str) -> None:
        self.content, self._fluid = content, fluid

    @cached_property
    def fluid(self) -> Fluid:
        return get_fluid(self._fluid)

    def nodes(self) -> list[Node]:
        return [
            Node(
                node.name,
                elevation=node.elevation,
                pressure=self._pressure(node),
                inflow=self._inflow(node),
                state=node.state(),
            )
            for node in self.content.node
        ]

    def _state(self, node: _Node) -> dict[str, float]:
        return node.state() or self.content.fluid.state() or {}

    def _pressure(self, node: _Node) -> float | None:
        if node.saturation_temperature is None:
            return node.pressure
        level = {"pressure": node.pressure, "saturation_temperature": node.saturation_temperature}
        with located(f"node {node.name}"):
            return read_inlet(self.fluid, **level, **(self._state(node) or {"quality": 1.0})).pressure

    def _reference(self, node: _Node) -> State:
        """The node's own pressure is a result, so this is the state at the highest pressure that is given."""
        pressures = [
            (pressure, index) for index, other in enumerate(self.content.node) if (pressure := self._pressure(other))
        ]
        if not pressures:
            raise InputError("The network has no pressure boundary. Give at least one node a pressure.")
        pressure, index = max(pressures)
        sources = [node, self.content.node[index], *self.content.node]
        state = next(filter(None, map(self._state, sources)), {})
        if not isinstance(self.fluid, ConstantFluid):
            text = f"Volume flows and capacities are taken at the pressure of node {self.content.node[index].name}."
            remark(Notice("reference-state", text))
        return read_inlet(self.fluid, pressure=pressure, **state)

    def _inflow(self, node: _Node) -> float:
        if node.volume_flow is None and node.capacity is None:
            return node.inflow or 0.0
        cycle = Cycle(**self.content.cycle.model_dump()) if node.capacity is not None else None
        given = {"mass_flow": node.inflow, "volume_flow": node.volume_flow, "capacity": node.capacity}
        with located(f"node {node.name}"):
            return float(read_flows(self.fluid, self._reference(node), cycle=cycle, **given)[0])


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
