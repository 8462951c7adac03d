"""The public functions. Each command calls the code here, and only adds its options and the printing.

`tariff.py` and `functions.py` import the other modules when they are called, so that one bill starts fast.
"""

from tariffdsl.api.tariff import Tariff, load, load_books, read_meter

__all__ = ["Tariff", "load", "load_books", "read_meter"]
