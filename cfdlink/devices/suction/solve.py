"""A suction line on its own."""

from __future__ import annotations

import math
from dataclasses import dataclass

from cfdlink.devices.standalone import DeviceResult, issued, one_mass_flow, optional, positive
from cfdlink.devices.suction.element import SuctionLine
from cfdlink.devices.suction.mixture import refrigerant
from cfdlink.devices.suction.pattern import baker_wavy_limit, vapour_speed
from cfdlink.elements.base import circle_area
from cfdlink.errors import ComputationError
from cfdlink.fluid import Fluid, RealFluid, State, get_fluid
from cfdlink.fluid.conditions import Cycle, one_of, pressure_at, read_inlet, saturation_drop
from cfdlink.units import Quantities, Quantity, parse_quantity, reading


@dataclass(frozen=True, kw_only=True)
class SuctionResult(DeviceResult):
    """A suction line with oil. What does not apply is NaN. Flows and fluxes are of refrigerant and oil together.

    Attributes:
        oil_mass: That the line holds [kg].
        pressure_drop: With the vapour's weight [Pa].
        min_mass_flux: The film-reversal limit of a vertical riser of this bore [kg/(m2 s)].
        jacobs_mass_flux: Its limit of churn flow [kg/(m2 s)].
        mass_flux, mass_flow: [kg/(m2 s)], [kg/s].
        pattern: Of the flow, such as "annular".
        vapour_speed: The superficial one [m/s].
        baker_mass_flux: Where horizontal wavy flow ends on Baker's map [kg/(m2 s)].
        charge: Refrigerant, as vapour and dissolved in the oil [kg].
        superheat: At the inlet [K].
        film_oil_fraction, film_density, film_viscosity, film_thickness: By mass, [kg/m3], [Pa s] and [m].
        wall_shear: [Pa].
        saturation_temperature_drop: The pressure drop as a fall of the dew point [K].
        warnings: What must be known of it, as texts. ``notices`` has them as data.
    """

    oil_mass: float
    pressure_drop: float
    min_mass_flux: float
    jacobs_mass_flux: float
    mass_flux: float
    mass_flow: float
    pattern: str
    vapour_speed: float
    baker_mass_flux: float
    charge: float
    superheat: float
    film_oil_fraction: float
    film_density: float
    film_viscosity: float
    film_thickness: float
    wall_shear: float
    saturation_temperature_drop: float = math.nan
    warnings: tuple[str, ...] = ()

    _shown = ("pressure_drop [Pa]", "oil_mass [kg]", "pattern", "mass_flux [kg/(m2 s)]", "min_mass_flux [kg/(m2 s)]")


def suction_gas(
    fluid: RealFluid, pressure: Quantity | None, saturation_temperature: Quantity | None, **given: Quantity | None
) -> State:
    one_of(pressure=pressure, saturation_temperature=saturation_temperature)
    dew = optional(saturation_temperature, "temperature", "saturation temperature")
    one_of(**given)
    return read_inlet(fluid, pressure=pressure if dew is None else pressure_at(fluid, dew, 1), **given)


def film_overrides(density: Quantity | None, viscosity: Quantity | None) -> tuple[float | None, float | None]:
    return (
        None if density is None else positive(density, "density", "film density"),
        None if viscosity is None else positive(viscosity, "viscosity", "film viscosity"),
    )


def solve_suction(
    *,
    fluid: str | Fluid,
    diameter: Quantity,
    length: Quantity,
    ocr: Quantity,
    angle: Quantity = "90deg",
    pressure: Quantity | None = None,
    saturation_temperature: Quantity | None = None,
    temperature: Quantity | None = None,
    superheat: Quantity | None = None,
    mass_flux: Quantity | None = None,
    mass_flow: Quantity | None = None,
    volume_flow: Quantity | None = None,
    capacity: Quantity | None = None,
    cycle: Cycle | None = None,
    film_density: Quantity | None = None,
    film_viscosity: Quantity | None = None,
    viscosity: Quantities | None = None,
    ambient_pressure: Quantity | None = None,
) -> SuctionResult:
    """The oil that a suction line holds, its pressure drop, and the least flux that returns oil up a riser.

    Raises ComputationError for a horizontal or inclined line that is too slow for the model.

    Args:
        fluid: A refrigerant's name, such as "R134a" or "R454B".
        ocr: The oil's share of the total mass flow.
        pressure: At the inlet [Pa]; absolute, or text with a gauge unit.
        saturation_temperature: The dew point [K], in place of the pressure.
        temperature: Of the gas [K].
        superheat: Above the dew point [K], in place of the temperature.
        diameter: The bore [m].
        length: Of the straight line [m].
        angle: Upward from the horizontal [rad]. A pitch of up to 3 degrees down counts as horizontal.
        mass_flux: Of refrigerant and oil together [kg/(m2 s)].
        mass_flow: Of refrigerant and oil together [kg/s], in place of the mass flux.
        volume_flow: At the inlet [m3/s], in place of the mass flow.
        capacity: Cooling capacity [W], in place of the mass flow.
        cycle: The states that turn a capacity into a flow.
        film_density: Of the oil with its dissolved refrigerant [kg/m3].
        film_viscosity: Of the oil with its dissolved refrigerant [Pa s].
        viscosity: Your own [Pa s]: one value, or the liquid's and the vapour's.
        ambient_pressure: What gauge pressures count from [Pa]. Default: 1 atm.
    """
    flows = {"mass_flow": mass_flow, "volume_flow": volume_flow, "capacity": capacity}
    key = one_of(mass_flux=mass_flux, **flows)
    with reading(ambient_pressure) as notices:
        film = film_overrides(film_density, film_viscosity)
        line = SuctionLine(
            diameter=positive(diameter, "length", "diameter"),
            length=positive(length, "length", "length"),
            ocr=parse_quantity(ocr, "number", name="OCR"),
            angle=parse_quantity(angle, "angle", name="angle"),
            film_density=film[0],
            film_viscosity=film[1],
        )
        medium = refrigerant(get_fluid(fluid, viscosity))
        gas = suction_gas(medium, pressure, saturation_temperature, temperature=temperature, superheat=superheat)
        mixture, area = line.mixture(medium, gas), circle_area(line.diameter)
        if mass_flux is not None:
            flux = positive(mass_flux, "mass_flux", "mass flux")
        else:  # a volume is the vapour's, and a capacity the refrigerant's
            share = {"mass_flow": 1.0, "volume_flow": mixture.quality, "capacity": 1 - line.ocr}[key]
            flux = one_mass_flow(medium, gas, cycle, **flows) / share / area
    _, metre, drop, oil, charge, choke_ratio = line.run(medium, gas, flux)
    if metre.refusal:
        raise ComputationError(metre.refusal)
    if choke_ratio > 1:
        raise ComputationError(f"The line would lose so much of its {gas.pressure / 1e5:.4g} bar that the flow chokes.")
    notices.extend(line.notices(mixture, metre))
    return SuctionResult(
        oil_mass=oil,
        pressure_drop=drop,
        min_mass_flux=metre.min_flux,
        jacobs_mass_flux=metre.jacobs_flux,
        mass_flux=flux,
        mass_flow=flux * area,
        pattern=metre.pattern,
        vapour_speed=vapour_speed(mixture, flux),
        baker_mass_flux=baker_wavy_limit(mixture) if mixture.quality < 1 and line.slope == 0 else math.nan,
        charge=charge,
        superheat=mixture.superheat,
        film_oil_fraction=mixture.oil_fraction if line.ocr else math.nan,
        film_density=mixture.film_density,
        film_viscosity=mixture.film_viscosity,
        film_thickness=metre.film.thickness if metre.film else math.nan,
        wall_shear=metre.film.wall_shear if metre.film else math.nan,
        saturation_temperature_drop=saturation_drop(medium, gas, drop),
        warnings=issued(notices, medium),
    )
