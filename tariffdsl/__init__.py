"""Polish electricity tariffs as readable rule files, and bills exact to the grosz.

The names in `__all__` are the public API. Every other module and name may change.
"""

from tariffdsl.api import Tariff, load, read_meter
from tariffdsl.base.errors import TariffError
from tariffdsl.engine.state.bill import Bill, Line, Section

__all__ = ["Bill", "Line", "Section", "Tariff", "TariffError", "load", "read_meter"]
__version__ = "0.1.0"
