"""The flow models, each with the only wall treatment that suits it."""

from dataclasses import dataclass
from difflib import get_close_matches

from cfdlink.errors import InputError
from cfdlink.mesh.settings import WallCell

LAMINAR_UP_TO, TURBULENT_FROM = 2300.0, 4000.0


@dataclass(frozen=True)
class Model:
    name: str  # OpenFOAM's own
    fields: tuple[str, ...]  # beside U and p
    resolved: bool  # False: wall functions
    y_plus: float | None  # aim for the centre of the wall cell
    y_plus_range: tuple[float, float] = (0.0, 2.0)

    def wall_cell(self, y_plus: float | None) -> WallCell:
        """Refuses a y+ at which this model is known to give the wrong friction."""
        if y_plus is None or self.y_plus is None:
            return WallCell(self.y_plus, self.resolved)
        low, high = self.y_plus_range
        if not low <= y_plus <= high:
            need = "integrates to the wall" if self.resolved else "uses wall functions"
            raise InputError(
                f"{self.name} {need} and gives the wrong friction at y+ = {y_plus:g}. "
                f"Keep y_plus between {low:g} and {high:g}, or choose another model."
            )
        return WallCell(y_plus, self.resolved)


_K_EPSILON = ("k", "epsilon", "nut")
MODELS = (
    Model("LienLeschziner", _K_EPSILON, True, 1.0),
    Model("LaunderSharmaKE", _K_EPSILON, True, 0.4, (0.0, 1.0)),
    Model("kOmegaSST", ("k", "omega", "nut"), True, 0.4),
    Model("kEpsilon", _K_EPSILON, False, 40.0, (20.0, 300.0)),
    Model("realizableKE", _K_EPSILON, False, 40.0, (20.0, 300.0)),
    Model("laminar", (), True, None),
)
DEFAULT_MODEL = MODELS[0]


def resolve_model(name: str | None) -> Model:
    """The model of that name, in any letter case. None gives the default."""
    if name is None:
        return DEFAULT_MODEL
    by_key = {model.name.lower(): model for model in MODELS} | {"default": DEFAULT_MODEL}
    key = "".join(filter(str.isalnum, name.lower()))
    if key in by_key:
        return by_key[key]
    hint = "".join(f" Did you mean {by_key[near].name}?" for near in get_close_matches(key, by_key, n=1))
    raise InputError(f"Unknown model {name!r}.{hint} The models are {', '.join(model.name for model in MODELS)}.")
