"""Read and write tables and records, for the Python API, the command line and the web service.

Input passes through `source` (bytes), `formats` (a grid of cells) and `tables` (holdings, levels
and so on). Output passes through `writers` and `atomic`. `record` reads and writes the JSON record.
"""

from clearswap.files.record import fingerprint, read_record
from clearswap.files.source import Upload
from clearswap.files.tables.inspection import Inspection, inspect
from clearswap.files.tables.instances import read_instance
from clearswap.files.tables.options import ReadOptions
from clearswap.files.tables.refusals import read_refusals
from clearswap.files.tables.swaps import read_swaps
from clearswap.files.writers.output import write, write_per_member

__all__ = [
    "Inspection",
    "ReadOptions",
    "Upload",
    "fingerprint",
    "inspect",
    "read_instance",
    "read_record",
    "read_refusals",
    "read_swaps",
    "write",
    "write_per_member",
]
