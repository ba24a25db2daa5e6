"""A suction line on its own."""

from __future__ import annotations

import math
from dataclasses import dataclass

from cfdlink.devices.standalone import Quantity, announce, inlet_state, one_of, optional, positive
from cfdlink.devices.suction.element import SuctionLine
from cfdlink.devices.suction.mixture import refrigerant
from cfdlink.devices.suction.pattern import baker_wavy_limit, refrigerant_per_metre, suction_metre, vapour_speed
from cfdlink.elements.base import circle_area
from cfdlink.errors import ComputationError
from cfdlink.fluid import Fluid, RealFluid, State, get_fluid
from cfdlink.units import parse_quantity


@dataclass(frozen=True, kw_only=True)
class SuctionResult:
    """SI units; what does not apply is NaN. Flows and fluxes are of refrigerant and oil together.

    ``min_mass_flux`` (film reversal) and ``jacobs_mass_flux`` are those of a vertical riser of this bore.
    """

    oil_mass: float
    pressure_drop: float
    min_mass_flux: float
    jacobs_mass_flux: float
    mass_flux: float
    mass_flow: float
    pattern: str
    vapour_speed: float  # superficial
    baker_mass_flux: float  # where horizontal wavy flow ends on Baker's map
    charge: float  # refrigerant, as vapour and dissolved in the oil
    superheat: float
    film_oil_fraction: float
    film_density: float
    film_viscosity: float
    film_thickness: float
    wall_shear: float
    warnings: tuple[str, ...] = ()


def suction_gas(
    fluid: RealFluid, pressure: Quantity | None, saturation_temperature: Quantity | None, **given: Quantity | None
) -> State:
    one_of(pressure=pressure, saturation_temperature=saturation_temperature)
    dew = optional(saturation_temperature, "temperature", "saturation temperature")
    level = positive(pressure or 0.0, "pressure", "pressure") if dew is None else fluid.saturation_pressure(dew, 1)
    return inlet_state(fluid, level, **given)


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
    film_density: Quantity | None = None,
    film_viscosity: Quantity | None = None,
) -> SuctionResult:
    """The oil that a suction line holds, its pressure drop, and the least flux that returns oil up a riser.

    Give one of each pair: pressure or saturation temperature, temperature or superheat, mass flux or mass flow.
    Raises ComputationError for a horizontal or inclined line that is too slow for the model.
    """
    one_of(mass_flux=mass_flux, mass_flow=mass_flow)
    density, viscosity = film_overrides(film_density, film_viscosity)
    line = SuctionLine(
        diameter=positive(diameter, "length", "diameter"),
        length=positive(length, "length", "length"),
        ocr=parse_quantity(ocr, "number", name="OCR"),
        angle=parse_quantity(angle, "angle", name="angle"),
        film_density=density,
        film_viscosity=viscosity,
    )
    area = circle_area(line.diameter)
    if mass_flux is not None:
        flux = positive(mass_flux, "mass_flux", "mass flux")
    else:
        flux = positive(mass_flow or 0.0, "mass_flow", "mass flow") / area
    medium = refrigerant(get_fluid(fluid))
    gas = suction_gas(medium, pressure, saturation_temperature, temperature=temperature, superheat=superheat)
    mixture = line.mixture(medium, gas)
    metre = suction_metre(mixture, line.diameter, flux, line.slope)
    if metre.refusal:
        raise ComputationError(metre.refusal)
    drop = metre.gradient * line.length
    if drop >= gas.pressure:
        raise ComputationError(
            f"The line would lose {drop / 1e5:.4g} bar, and its inlet has {gas.pressure / 1e5:.4g} bar."
        )
    return SuctionResult(
        oil_mass=metre.oil * line.length,
        pressure_drop=drop,
        min_mass_flux=metre.min_flux,
        jacobs_mass_flux=metre.jacobs_flux,
        mass_flux=flux,
        mass_flow=flux * area,
        pattern=metre.pattern,
        vapour_speed=vapour_speed(mixture, flux),
        baker_mass_flux=baker_wavy_limit(mixture) if mixture.quality < 1 and line.slope == 0 else math.nan,
        charge=refrigerant_per_metre(mixture, line.diameter, metre.oil) * line.length,
        superheat=mixture.superheat,
        film_oil_fraction=mixture.oil_fraction if line.ocr else math.nan,
        film_density=mixture.film_density,
        film_viscosity=mixture.film_viscosity,
        film_thickness=metre.film.thickness if metre.film else math.nan,
        wall_shear=metre.film.wall_shear if metre.film else math.nan,
        warnings=announce(line.range_warnings(mixture, metre, gas.pressure).values()),
    )
