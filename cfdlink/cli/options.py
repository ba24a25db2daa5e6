"""The options that the commands of the 1D half share. `cfdlink.fluid.conditions` reads them."""

from typing import Annotated, Any

from cfdlink.cli.output import option

Text = str | None
_SEVERAL = "A value, a list or a range"

FluidName = Annotated[str, option("NAME", "Such as R1234yf, R454B, Water or INCOMP::MEG-30%.")]
Viscosity = Annotated[Text, option("MU", "Your own viscosity: 0.12cP, or liquid and vapour: 0.12cP,0.013cP.")]
Pressure = Annotated[Text, option("P", "At the inlet: 13bar (absolute), 12barg, 175psig.")]
AmbientPressure = Annotated[Text, option("P", "What barg and psig count from. Default: 1atm.")]
SaturationTemperature = Annotated[
    Text, option("T", "In place of the pressure: a liquid's bubble point, or else the dew point.")
]
Temperature = Annotated[Text, option("T", "At the inlet: 45C.")]
Subcooling = Annotated[Text, option("DT", "Below the bubble point, in place of the temperature: 5K.")]
Superheat = Annotated[Text, option("DT", "Above the dew point, in place of the temperature: 10K.")]
Quality = Annotated[Text, option("X", "In place of the temperature: 0.2.")]
MassFlows = Annotated[Text, option("M", f"{_SEVERAL}: 300kg/h, 30,60kg/h, 30..300kg/h.")]
VolumeFlow = Annotated[Text, option("V", "At the inlet, in place of the mass flow: 20L/min, 5gpm.")]
Capacity = Annotated[Text, option("Q", "Cooling capacity, in place of the mass flow: 10kW, 3tons.")]
EvaporatingTemperature = Annotated[Text, option("T", "For a capacity: the dew point. Not needed for suction gas.")]
EvaporatorSuperheat = Annotated[Text, option("DT", "For a capacity. Default: none, or that of the suction gas.")]
LiquidTemperature = Annotated[
    Text, option("T", "For a capacity: ahead of the expansion device. Not needed for a liquid.")
]
LiquidPressure = Annotated[Text, option("P", "For a capacity, with the liquid temperature: a transcritical high side.")]


def take_cycle(options: dict[str, Any]) -> dict[str, Any]:
    """The options, with those of a capacity's states gathered in ``cycle``."""
    from cfdlink.fluid.conditions import Cycle

    states = {key: value for key, value in options.items() if key in Cycle.__dataclass_fields__}
    cycle = Cycle(**states) if any(value is not None for value in states.values()) else None
    return {key: value for key, value in options.items() if key not in states} | {"cycle": cycle}


def print_versions() -> None:
    from cfdlink.fluid import versions

    print(", ".join(f"{name} {version}" for name, version in versions().items()))
