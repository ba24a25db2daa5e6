"""Risers at the film-reversal limit: the least capacity of a bore, and the largest bore for a capacity."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

from cfdlink.devices.standalone import DeviceResult, issued, positive, positives, rising_root
from cfdlink.devices.suction.element import check_ocr
from cfdlink.devices.suction.film import annular_film, film_reversal, jacobs_flux
from cfdlink.devices.suction.mixture import Mixture, refrigerant, suction_mixture
from cfdlink.devices.suction.pattern import film_notices
from cfdlink.devices.suction.solve import film_overrides, suction_gas
from cfdlink.elements.base import circle_area
from cfdlink.errors import InputError
from cfdlink.fluid import Fluid, RealFluid, State, get_fluid
from cfdlink.fluid.conditions import Cycle, one_of
from cfdlink.notices import Notice
from cfdlink.units import Quantities, Quantity, reading

_MOST_CELLS = 20_000
_USUAL_LIQUID = 313.15  # K, as in the source's table


@dataclass(frozen=True, kw_only=True)
class CapacityRow:
    """One suction state, with one value for each diameter. SI units."""

    saturation_temperature: float
    temperature: float
    min_capacity: list[float]
    min_mass_flux: list[float]


@dataclass(frozen=True, kw_only=True)
class CapacityTable(DeviceResult):
    """The least capacities that return oil up risers.

    Attributes:
        diameters: [m].
        rows: One for each suction state, with the ``min_capacity`` [W] and the ``min_mass_flux`` [kg/(m2 s)] of each
            diameter.
        warnings: What must be known of it, as texts. ``notices`` has them as data.
    """

    diameters: list[float]
    rows: list[CapacityRow]
    warnings: tuple[str, ...] = ()

    _shown = ("diameters [m]", "rows")


@dataclass(frozen=True, kw_only=True)
class RiserBore(DeviceResult):
    """The bore in which the flow is at the film-reversal limit. Flows include the oil.

    Attributes:
        diameter: [m].
        capacity: Of cooling [W]; NaN if the liquid ahead of the expansion device is not known.
        mass_flow: [kg/s].
        min_mass_flux: The film-reversal limit [kg/(m2 s)].
        jacobs_mass_flux: Below which the flow is churn flow [kg/(m2 s)].
        pressure_gradient: [Pa/m].
        warnings: What must be known of it, as texts. ``notices`` has them as data.
    """

    diameter: float
    capacity: float
    mass_flow: float
    min_mass_flux: float
    jacobs_mass_flux: float
    pressure_gradient: float
    warnings: tuple[str, ...] = ()

    _shown = ("diameter [m]", "capacity [W]", "mass_flow [kg/s]", "pressure_gradient [Pa/m]")


def _oil_ratio(ocr: Quantity) -> float:
    ratio = positive(ocr, "number", "OCR")
    check_ocr(ratio)
    return ratio


def _cycle(fluid: RealFluid, temperature: Quantity | None, pressure: Quantity | None, useful_superheat: bool) -> Cycle:
    if (
        temperature is None
        and pressure is None
        and fluid.saturation_temperature(0.99 * fluid.critical_pressure, 0) > _USUAL_LIQUID
    ):
        temperature = _USUAL_LIQUID
    superheat = None if useful_superheat else 0.0
    return Cycle(liquid_temperature=temperature, liquid_pressure=pressure, evaporator_superheat=superheat)


def _duty(fluid: RealFluid, gas: State, cycle: Cycle, ocr: float) -> float:
    """The cooling [J/kg] of the total flow."""
    if cycle.liquid_temperature is None:
        raise InputError(
            f"A capacity of {fluid.name} needs the liquid temperature ahead of the expansion device "
            "(--liquid-temperature), and in a transcritical cycle the pressure there (--liquid-pressure)."
        )
    return (1 - ocr) * cycle.effect(fluid, gas)


def riser_capacity_table(
    *,
    fluid: str | Fluid,
    diameters: Quantities,
    ocr: Quantity,
    saturation_temperatures: Quantities = "-10, -5, 5, 10 C",
    superheats: Quantities = "5, 15, 25 K",
    liquid_temperature: Quantity | None = None,
    liquid_pressure: Quantity | None = None,
    useful_superheat: bool = False,
    film_density: Quantity | None = None,
    film_viscosity: Quantity | None = None,
    viscosity: Quantities | None = None,
    ambient_pressure: Quantity | None = None,
) -> CapacityTable:
    """The least cooling capacity [W] at which each bore still lifts its oil film, for each suction state.

    Args:
        fluid: A refrigerant's name, such as "R134a" or "R454B".
        diameters: The bores [m], as a list or a range.
        ocr: The oil's share of the total mass flow.
        saturation_temperatures: The dew points [K].
        superheats: One row each, at each dew point [K].
        liquid_temperature: Ahead of the expansion device [K]. Default: 40 C, for a fluid that is liquid there.
        liquid_pressure: Ahead of the expansion device [Pa], for a transcritical cycle. Default: saturated.
        useful_superheat: Count the superheat as capacity. The source's table does not.
        film_density: Of the oil with its dissolved refrigerant [kg/m3].
        film_viscosity: Of the oil with its dissolved refrigerant [Pa s].
        viscosity: Your own [Pa s]: one value, or the liquid's and the vapour's.
        ambient_pressure: What gauge pressures count from [Pa]. Default: 1 atm.
    """
    with reading(ambient_pressure) as notices:
        bores, ratio = positives(diameters, "length", "diameter"), _oil_ratio(ocr)
        dew_points = positives(saturation_temperatures, "temperature", "saturation temperature")
        steps = positives(superheats, "temperature_difference", "superheat")
        if (cells := len(bores) * len(dew_points) * len(steps)) > _MOST_CELLS:
            raise InputError(f"A capacity table has at most {_MOST_CELLS} cells, not {cells}.")
        film = film_overrides(film_density, film_viscosity)
        medium, rows, outside = refrigerant(get_fluid(fluid, viscosity)), [], 0
        cycle = _cycle(medium, liquid_temperature, liquid_pressure, useful_superheat)
        for dew, superheat in ((dew, superheat) for dew in dew_points for superheat in steps):
            gas = suction_gas(medium, None, dew, superheat=superheat)
            duty = _duty(medium, gas, cycle, ratio)
            mixture = suction_mixture(medium, gas, ratio, density=film[0], viscosity=film[1])
            fluxes = [film_reversal(mixture, bore)[0] for bore in bores]
            pairs = list(zip(bores, fluxes, strict=True))
            outside += sum(bool(film_notices(annular_film(mixture, bore, flux), bore)) for bore, flux in pairs)
            capacity = [flux * circle_area(bore) * duty for bore, flux in pairs]
            rows.append(
                CapacityRow(
                    saturation_temperature=dew, temperature=dew + superheat, min_capacity=capacity, min_mass_flux=fluxes
                )
            )
            notices.extend([*mixture.notices, *_churn_notices(mixture, pairs)])
    if outside:
        text = f"{outside} of {cells} cells lie outside the range that the film's friction law was fitted in."
        notices.add(Notice("film-range", text, size=outside / cells, out_of_range=True))
    return CapacityTable(diameters=bores, rows=rows, warnings=issued(notices, medium))


def _churn_notices(mixture: Mixture, limits: list[tuple[float, float]]) -> Iterator[Notice]:
    for bore, flux in limits:
        if flux < (churn := jacobs_flux(mixture.vapour_density, mixture.film_density, bore)):
            text = (
                f"In a bore of {bore * 1e3:.3g} mm the Jacobs limit, {churn:.3g} kg/(m2 s), lies above the "
                f"film-reversal limit of {flux:.3g}. Design to the higher one."
            )
            yield Notice("suction-churn", text, size=churn / flux - 1, out_of_range=True)


def largest_riser_bore(
    *,
    fluid: str | Fluid,
    ocr: Quantity,
    capacity: Quantity | None = None,
    mass_flow: Quantity | None = None,
    pressure: Quantity | None = None,
    saturation_temperature: Quantity | None = None,
    temperature: Quantity | None = None,
    superheat: Quantity | None = None,
    liquid_temperature: Quantity | None = None,
    liquid_pressure: Quantity | None = None,
    useful_superheat: bool = False,
    film_density: Quantity | None = None,
    film_viscosity: Quantity | None = None,
    viscosity: Quantities | None = None,
    ambient_pressure: Quantity | None = None,
) -> RiserBore:
    """The largest riser that still returns oil at the lowest flow of the plant.

    Args:
        fluid: A refrigerant's name, such as "R134a" or "R454B".
        ocr: The oil's share of the total mass flow.
        pressure: At the inlet [Pa]; absolute, or text with a gauge unit.
        saturation_temperature: The dew point [K], in place of the pressure.
        temperature: Of the gas [K].
        superheat: Above the dew point [K], in place of the temperature.
        capacity: The lowest cooling capacity [W].
        mass_flow: The lowest flow with its oil [kg/s], in place of the capacity.
        liquid_temperature: Ahead of the expansion device [K]. Default: 40 C, for a fluid that is liquid there.
        liquid_pressure: Ahead of the expansion device [Pa], for a transcritical cycle. Default: saturated.
        useful_superheat: Count the superheat as capacity. The source's table does not.
        film_density: Of the oil with its dissolved refrigerant [kg/m3].
        film_viscosity: Of the oil with its dissolved refrigerant [Pa s].
        viscosity: Your own [Pa s]: one value, or the liquid's and the vapour's.
        ambient_pressure: What gauge pressures count from [Pa]. Default: 1 atm.
    """
    one_of(capacity=capacity, mass_flow=mass_flow)
    with reading(ambient_pressure) as notices:
        ratio, given = _oil_ratio(ocr), film_overrides(film_density, film_viscosity)
        medium = refrigerant(get_fluid(fluid, viscosity))
        gas = suction_gas(medium, pressure, saturation_temperature, temperature=temperature, superheat=superheat)
        mixture = suction_mixture(medium, gas, ratio, density=given[0], viscosity=given[1])
        cycle = _cycle(medium, liquid_temperature, liquid_pressure, useful_superheat)
        is_needless = capacity is None and cycle.liquid_temperature is None and liquid_pressure is None
        duty = math.nan if is_needless else _duty(medium, gas, cycle, ratio)
        if capacity is not None:
            flow = positive(capacity, "power", "capacity") / duty
        else:
            flow = positive(mass_flow or 0.0, "mass_flow", "mass flow")
    bore = rising_root(lambda size: film_reversal(mixture, size)[0] * circle_area(size) - flow, 0.02, "bore")
    flux = flow / circle_area(bore)
    film = annular_film(mixture, bore, flux)
    notices.extend([*mixture.notices, *film_notices(film, bore), *_churn_notices(mixture, [(bore, flux)])])
    return RiserBore(
        diameter=bore,
        capacity=flow * duty,
        mass_flow=flow,
        min_mass_flux=flux,
        jacobs_mass_flux=jacobs_flux(mixture.vapour_density, mixture.film_density, bore),
        pressure_gradient=film.gradient,
        warnings=issued(notices, medium),
    )
