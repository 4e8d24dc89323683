"""Tables and records, in and out. One reader serves the library, the command line and the web."""

from clearswap.files.decisions import read_refusals, read_swaps
from clearswap.files.inspection import Inspection, inspect
from clearswap.files.instances import read_instance
from clearswap.files.layout import ReadOptions
from clearswap.files.output import write, write_per_member
from clearswap.files.record import fingerprint, read_record
from clearswap.files.source import Upload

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
