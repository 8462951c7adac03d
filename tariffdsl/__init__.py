"""Polish electricity tariffs as readable rule files, and bills exact to the grosz.

The names in `__all__` are the public API. Every other module and name may change.
"""

from tariffdsl.base.interpreter import collection_paused

# Imports leave no garbage, and looking for some would take a twentieth of the time of one bill.
with collection_paused():
    from tariffdsl.api import Tariff, load, read_meter
    from tariffdsl.api.functions import check, describe_meter, diff, edition, fmt, list_tariffs, run_tests, verify
    from tariffdsl.api.result import Result
    from tariffdsl.base.errors import TariffError
    from tariffdsl.engine.state.bill import Bill, Line, Section

__all__ = [
    "Bill",
    "Line",
    "Result",
    "Section",
    "Tariff",
    "TariffError",
    "check",
    "describe_meter",
    "diff",
    "edition",
    "fmt",
    "list_tariffs",
    "load",
    "read_meter",
    "run_tests",
    "verify",
]
__version__ = "0.1.0"
