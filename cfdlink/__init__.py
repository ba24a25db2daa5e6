"""From a scanned fitting to zeta(Re), and on to the pressure drop of the whole line.

The names in ``__all__`` are the public API. Everything in the subpackages is internal.
"""

import lazy_loader

__version__ = "0.3.0"

# The names stand in __init__.pyi. Each is imported on first use, so that ``import cfdlink`` loads no heavy library.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
