"""Risers at the film-reversal limit: the least capacity of a bore, and the largest bore for a capacity."""

from __future__ import annotations

from dataclasses import dataclass

from cfdlink.devices.standalone import (
    Quantities,
    Quantity,
    announce,
    one_of,
    positive,
    positives,
    rising_root,
)
from cfdlink.devices.suction.element import check_ocr
from cfdlink.devices.suction.film import annular_film, film_reversal, jacobs_flux
from cfdlink.devices.suction.mixture import Mixture, refrigerant, suction_mixture
from cfdlink.devices.suction.pattern import film_warnings
from cfdlink.devices.suction.solve import film_overrides, suction_gas
from cfdlink.elements.base import circle_area
from cfdlink.errors import InputError
from cfdlink.fluid import Fluid, RealFluid, State, get_fluid
from cfdlink.units import parse_quantity

_MOST_CELLS = 20_000


@dataclass(frozen=True, kw_only=True)
class CapacityRow:
    """One suction state, with one value for each diameter. SI units."""

    saturation_temperature: float
    temperature: float
    min_capacity: list[float]
    min_mass_flux: list[float]


@dataclass(frozen=True, kw_only=True)
class CapacityTable:
    diameters: list[float]
    rows: list[CapacityRow]
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class RiserBore:
    """The bore in which the flow is at the film-reversal limit. SI units; flows include the oil."""

    diameter: float
    capacity: float
    mass_flow: float
    min_mass_flux: float
    jacobs_mass_flux: float
    pressure_gradient: float
    warnings: tuple[str, ...] = ()


def _oil_ratio(ocr: Quantity) -> float:
    ratio = positive(ocr, "number", "OCR")
    check_ocr(ratio)
    return ratio


def _duty(fluid: RealFluid, gas: State, liquid_temperature: Quantity, ocr: float, useful_superheat: bool) -> float:
    """The cooling [J/kg of total flow] from saturated liquid to saturated vapour, or on to the suction gas."""
    liquid = parse_quantity(liquid_temperature, "temperature", name="liquid temperature")
    start = fluid.saturation(fluid.saturation_pressure(liquid, 0)).liquid_enthalpy
    duty = (gas.enthalpy if useful_superheat else fluid.saturation(gas.pressure).vapour_enthalpy) - start
    if duty <= 0:
        raise InputError(f"Liquid {fluid.name} at {liquid - 273.15:.4g} C gives no cooling at this suction pressure.")
    return (1 - ocr) * duty


def riser_capacity_table(
    *,
    fluid: str | Fluid,
    diameters: Quantities,
    ocr: Quantity,
    saturation_temperatures: Quantities = "-10, -5, 5, 10 C",
    superheats: Quantities = "5, 15, 25 K",
    liquid_temperature: Quantity = "40C",
    useful_superheat: bool = False,
    film_density: Quantity | None = None,
    film_viscosity: Quantity | None = None,
) -> CapacityTable:
    """The least cooling capacity [W] at which each bore still lifts its oil film, for each suction state.

    The capacity ends at saturated vapour, as in the source's table, unless the superheat is counted as useful.
    """
    bores, ratio = positives(diameters, "length", "diameter"), _oil_ratio(ocr)
    dew_points = positives(saturation_temperatures, "temperature", "saturation temperature")
    steps = positives(superheats, "temperature_difference", "superheat")
    if (cells := len(bores) * len(dew_points) * len(steps)) > _MOST_CELLS:
        raise InputError(f"A capacity table has at most {_MOST_CELLS} cells, not {cells}.")
    density, viscosity = film_overrides(film_density, film_viscosity)
    medium, rows, outside = refrigerant(get_fluid(fluid)), [], 0
    found: dict[str, str] = {}
    for dew, superheat in ((dew, superheat) for dew in dew_points for superheat in steps):
        gas = suction_gas(medium, None, dew, superheat=superheat)
        mixture = suction_mixture(medium, gas, ratio, density=density, viscosity=viscosity)
        duty = _duty(medium, gas, liquid_temperature, ratio, useful_superheat)
        fluxes = [film_reversal(mixture, bore)[0] for bore in bores]
        pairs = list(zip(bores, fluxes, strict=True))
        outside += sum(bool(film_warnings(annular_film(mixture, bore, flux), bore)) for bore, flux in pairs)
        capacity = [flux * circle_area(bore) * duty for bore, flux in pairs]
        rows.append(
            CapacityRow(
                saturation_temperature=dew, temperature=dew + superheat, min_capacity=capacity, min_mass_flux=fluxes
            )
        )
        found |= mixture.warnings | _churn_warning(mixture, pairs)
    if outside:
        found["film"] = f"{outside} of {cells} cells lie outside the range that the film's friction law was fitted in."
    return CapacityTable(diameters=bores, rows=rows, warnings=announce(found.values()))


def _churn_warning(mixture: Mixture, limits: list[tuple[float, float]]) -> dict[str, str]:
    for bore, flux in limits:
        if flux < (churn := jacobs_flux(mixture.vapour_density, mixture.film_density, bore)):
            return {
                "churn": f"In a bore of {bore * 1e3:.3g} mm the Jacobs limit, {churn:.3g} kg/(m2 s), lies above the "
                f"film-reversal limit of {flux:.3g}. Design to the higher one."
            }
    return {}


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
    liquid_temperature: Quantity = "40C",
    useful_superheat: bool = False,
    film_density: Quantity | None = None,
    film_viscosity: Quantity | None = None,
) -> RiserBore:
    """The largest riser that still returns oil at the lowest ``capacity`` or ``mass_flow`` of the plant."""
    one_of(capacity=capacity, mass_flow=mass_flow)
    ratio, (density, viscosity) = _oil_ratio(ocr), film_overrides(film_density, film_viscosity)
    medium = refrigerant(get_fluid(fluid))
    gas = suction_gas(medium, pressure, saturation_temperature, temperature=temperature, superheat=superheat)
    mixture = suction_mixture(medium, gas, ratio, density=density, viscosity=viscosity)
    duty = _duty(medium, gas, liquid_temperature, ratio, useful_superheat)
    if capacity is not None:
        flow = positive(capacity, "power", "capacity") / duty
    else:
        flow = positive(mass_flow or 0.0, "mass_flow", "mass flow")
    bore = rising_root(lambda size: film_reversal(mixture, size)[0] * circle_area(size) - flow, 0.02, "bore")
    flux = flow / circle_area(bore)
    film = annular_film(mixture, bore, flux)
    found = mixture.warnings | film_warnings(film, bore) | _churn_warning(mixture, [(bore, flux)])
    return RiserBore(
        diameter=bore,
        capacity=flow * duty,
        mass_flow=flow,
        min_mass_flux=flux,
        jacobs_mass_flux=jacobs_flux(mixture.vapour_density, mixture.film_density, bore),
        pressure_gradient=film.gradient,
        warnings=announce(found.values()),
    )
