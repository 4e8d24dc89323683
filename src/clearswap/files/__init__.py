"""Tables and records, in and out. One reader serves the library, the command line and the web.

Data comes in through `source`, `formats` and `tables`, and goes out through `writers` and
`atomic`. `record` goes both ways.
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
