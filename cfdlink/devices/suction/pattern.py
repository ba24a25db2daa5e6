"""One metre of suction line at any slope: its flow pattern, oil, pressure gradient and notices.

Only the vertical riser is in the source. The rules for other slopes rest on its one rig of 10.2 mm bore.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace

from cfdlink.devices.suction.film import GRAVITY, Film, annular_film, film_reversal, jacobs_flux
from cfdlink.devices.suction.mixture import Mixture
from cfdlink.elements.base import circle_area
from cfdlink.elements.friction import darcy_friction
from cfdlink.notices import Notice

ANGLE_TOLERANCE = math.radians(0.1)
# A line laid within these slopes counts as horizontal. The trade's usual pitch, half an inch in ten feet, is -0.24 deg.
STEEPEST_PITCH, _STEEPEST_COUNTER_PITCH = math.radians(-3.0), math.radians(0.5)
# Superficial vapour speeds in a horizontal line [m/s]. The lowest supported measurements lie just under 2.
_ANNULAR, _BLEND_FROM, _STRATIFIED, _REFUSED = 4.5, 4.1, 2.0, 1.8
_STRATIFIED_FACTOR = 2.4


@dataclass(frozen=True, kw_only=True)
class Metre:
    """SI units, per metre. With a ``refusal`` the model does not apply: ``gradient`` then only keeps a solver going."""

    pattern: str
    gradient: float
    oil: float = math.nan
    film: Film | None = None
    min_flux: float = math.nan
    jacobs_flux: float = math.nan
    refusal: str = ""
    notices: list[Notice] = field(default_factory=list)


def vapour_speed(mixture: Mixture, flux: float) -> float:
    return flux * mixture.quality / mixture.vapour_density


def _oil(mixture: Mixture, diameter: float, film: Film) -> float:
    return mixture.oil_fraction * mixture.film_density * math.pi * diameter * film.thickness


def _vapour_gradient(mixture: Mixture, diameter: float, flux: float, *, plain: bool = False) -> float:
    """Friction of the vapour alone: by the source's smooth-pipe law, or by that of a ``plain`` pipe."""
    flux *= mixture.quality
    re = flux * diameter / mixture.vapour_viscosity
    if re == 0:
        return 0.0
    darcy = float(darcy_friction(re, 0.0)) if plain else 4 * 0.046 * re**-0.2
    return darcy * flux**2 / (2 * mixture.vapour_density * diameter)


def film_notices(film: Film, diameter: float) -> list[Notice]:
    spans = [
        ("film thickness over bore", film.thickness / diameter, 0.01, 0.07),
        ("vapour Re", film.re_vapour, 48_000, 210_000),
        ("film Re", film.re_film, 0.3, 10),
    ]
    beyond = [
        f"{name} {float(f'{x:.3g}'):g} ({low:g} to {high:g})" for name, x, low, high in spans if not low <= x <= high
    ]
    text = f"The oil film's friction law is used outside its range: {', '.join(beyond)}."
    size = max(max(low / x, x / high) for _, x, low, high in spans if x > 0) - 1
    return [Notice("film-range", text, size=size, out_of_range=True)] if beyond else []


def _horizontal(mixture: Mixture, diameter: float, flux: float, limits: dict) -> Metre:
    speed, annular_flux = vapour_speed(mixture, flux), _ANNULAR / vapour_speed(mixture, 1.0)
    film = annular_film(mixture, diameter, max(flux, annular_flux), gravity=0.0)
    oil, found = _oil(mixture, diameter, film), _rig_notices(diameter)
    if speed >= _ANNULAR:
        found += film_notices(film, diameter)
        return Metre(pattern="annular", gradient=film.gradient, oil=oil, film=film, notices=found, **limits)
    annular_factor = film.gradient / _vapour_gradient(mixture, diameter, annular_flux)
    # With little oil, 2.4 would exceed the annular factor, and the loss would fall as the flow rose.
    factor = min(_STRATIFIED_FACTOR, annular_factor)
    share = max((speed - _BLEND_FROM) / (_ANNULAR - _BLEND_FROM), 0.0)
    factor += share**2 * (3 - 2 * share) * (annular_factor - factor)
    gradient = factor * _vapour_gradient(mixture, diameter, flux)
    if speed < _REFUSED:
        refusal = (
            f"The vapour speed of {speed:.3g} m/s is below the {_STRATIFIED:g} m/s that the horizontal model needs: "
            "oil pools there, and measured lines held up to 2.3 times what the model gives."
        )
        return Metre(pattern="stratified", gradient=gradient, refusal=refusal, **limits)
    text = (
        f"At a vapour speed of {speed:.3g} m/s the flow is stratified-wavy. Its rule is empirical, for OCR 1 to 5 % "
        f"and {_STRATIFIED:g} to {_ANNULAR:g} m/s, with errors of -20 to +23 % in oil and -32 to +78 % in the drop."
    )
    found.append(Notice("suction-stratified", text, size=1 - speed / _ANNULAR, out_of_range=True))
    return Metre(pattern="stratified-wavy", gradient=gradient, oil=oil, notices=found, **limits)


def _rig_notices(diameter: float) -> list[Notice]:
    text = f"Horizontal and inclined lines are checked at a bore of 10.2 mm only, not {diameter * 1e3:.3g} mm."
    notice = Notice("suction-bore", text, size=diameter / 10.2e-3 - 1, out_of_range=True)
    return [] if 7e-3 <= diameter <= 15e-3 else [notice]


def _faded(mixture: Mixture, diameter: float, gravity: float, flux: float, knee: float) -> float:
    """A gradient that falls from the film model's at the flux ``knee`` to the weight of the vapour at rest.

    The model's own grows again as the line fills with oil, and would give a solver several flows for one drop.
    """
    head, share = mixture.vapour_density * gravity, flux / knee
    return head + (annular_film(mixture, diameter, knee, gravity).gradient - head) * min(5 * share, 0.9 + 0.1 * share)


def _rising(mixture: Mixture, diameter: float, flux: float, angle: float, limits: dict, monotonic: bool) -> Metre:
    least, vertical = limits["min_flux"], angle > math.pi / 2 - ANGLE_TOLERANCE
    gravity, knee = GRAVITY * math.sin(angle), min(least, limits["jacobs_flux"]) if vertical else least
    below = f"{flux:.4g} kg/(m2 s) is below the film-reversal limit of {least:.4g} kg/(m2 s)"
    if flux < (0.2 * knee * monotonic if vertical else knee):
        reason = "by so much that the riser fills with oil" if vertical else "where an inclined line has no model"
        refusal = f"{below}, {reason}. Oil return is not assured."
        gradient = _faded(mixture, diameter, gravity, flux, knee)
        return Metre(pattern="unknown", gradient=gradient, refusal=refusal, **limits)
    film = annular_film(mixture, diameter, flux, gravity)
    pattern, found = "annular", film_notices(film, diameter)
    if flux < least:
        pattern, text = "annular with film reversal", f"{below}: oil retention climbs steeply."
        found.append(Notice("oil-return", text, size=1 - flux / least, out_of_range=True))
    if flux < 1.15 * limits["jacobs_flux"]:
        pattern, side = "churn", "below" if flux < limits["jacobs_flux"] else "close to"
        text = (
            f"The flux is {side} the Jacobs limit of {limits['jacobs_flux']:.4g} kg/(m2 s). "
            "In churn flow oil may not return, and the model is invalid: it gives too little oil."
        )
        found.append(Notice("suction-churn", text, size=1.15 - flux / limits["jacobs_flux"], out_of_range=True))
    if not vertical:
        found += _rig_notices(diameter) + _slope_notices(angle, flux / least, vapour_speed(mixture, flux))
    oil, gradient = _oil(mixture, diameter, film), film.gradient
    if monotonic and flux < knee:
        gradient = _faded(mixture, diameter, gravity, flux, knee)
        text = "In a line or network the drop of so slow a riser is held near that at the Jacobs limit."
        found.append(Notice("suction-drop-held", text, out_of_range=True))
    return Metre(pattern=pattern, gradient=gradient, oil=oil, film=film, notices=found, **limits)


def _slope_notices(angle: float, margin: float, speed: float) -> list[Notice]:
    found = []
    if margin < 1.2:
        text = "Within 20 % of the film-reversal limit an inclined line holds more oil than the model gives."
        found.append(Notice("suction-margin", text, size=1.2 - margin, out_of_range=True))
    if angle < math.radians(45) - ANGLE_TOLERANCE:
        stratified = f", and at {speed:.3g} m/s the flow may be stratified" * (speed < _ANNULAR)
        text = f"The model is checked at 0, 45, 60 and 90 degrees, not at {math.degrees(angle):.3g}{stratified}."
        found.append(Notice("suction-slope", text, size=max(1 - speed / _ANNULAR, 0.0), out_of_range=True))
    return found


def _pitched(level: Metre, mixture: Mixture, angle: float, monotonic: bool) -> Metre:
    """A solver needs the vapour's weight too, or a loop at rest would not close."""
    gradient = level.gradient + monotonic * mixture.vapour_density * GRAVITY * math.sin(angle)
    if abs(angle) < ANGLE_TOLERANCE:
        return replace(level, gradient=gradient)
    effect = "with the flow drains oil, so the line holds less" if angle < 0 else "against the flow holds more oil"
    text = f"The line's pitch of {math.degrees(angle):.2g} degrees is taken as horizontal. A pitch {effect}."
    return replace(level, gradient=gradient, notices=[*level.notices, Notice("suction-pitch", text, size=angle)])


def suction_metre(mixture: Mixture, diameter: float, flux: float, angle: float, *, monotonic: bool = False) -> Metre:
    """``flux`` is that of refrigerant and oil together, and ``angle`` [rad] is upward from the horizontal.

    ``monotonic`` is for solvers: below the Jacobs limit a riser's loss then falls with the flow.
    """
    if mixture.ocr == 0 or angle < STEEPEST_PITCH - ANGLE_TOLERANCE:
        head = mixture.vapour_density * GRAVITY * math.sin(angle)
        gradient = head + _vapour_gradient(mixture, diameter, flux, plain=True)
        if mixture.ocr == 0:
            return Metre(pattern="vapour", gradient=gradient, oil=0.0)
        return Metre(pattern="unknown", gradient=gradient, refusal="There is no model for oil in downward flow.")
    limits = {
        "min_flux": film_reversal(mixture, diameter)[0],
        "jacobs_flux": jacobs_flux(mixture.vapour_density, mixture.film_density, diameter),
    }
    if angle <= _STEEPEST_COUNTER_PITCH:
        return _pitched(_horizontal(mixture, diameter, flux, limits), mixture, angle, monotonic)
    return _rising(mixture, diameter, flux, angle, limits, monotonic)


def refrigerant_per_metre(mixture: Mixture, diameter: float, oil: float) -> float:
    """The vapour, and the refrigerant dissolved in the retained ``oil``."""
    film = oil / mixture.oil_fraction if oil > 0 else 0.0
    vapour_area = circle_area(diameter) - (film / mixture.film_density if film else 0.0)
    return film * (1 - mixture.oil_fraction) + max(vapour_area, 0.0) * mixture.vapour_density


def baker_wavy_limit(mixture: Mixture) -> float:
    """The total mass flux [kg/(m2 s)] at which horizontal wavy flow ends on Baker's map. For comparison only.

        ln By = 9.774459 - 0.6548 ln Bx,   Bx = lambda psi (1 - x) / x,   By = 737.3 G x / lambda

    This is a curve fit that was not checked against Baker's chart, with an assumed surface tension of 0.020 N/m.
    """
    x, liquid = mixture.quality, mixture.film_density / 1000
    scale = math.sqrt(mixture.vapour_density / 1.23 * liquid)
    psi = 0.072 / 0.020 * (mixture.film_viscosity / 1e-3 / liquid**2) ** (1 / 3)
    return math.exp(9.774459 - 0.6548 * math.log(scale * psi * (1 - x) / x)) * scale / (737.3 * x)
