"""What readers share: decoding, tables, units, kinds of channel and size limits."""

from afframe.formats.clock import rate_from_times
from afframe.formats.labels import infer_kinds, is_personal, millivolts_per, split_unit
from afframe.formats.limits import check_mesh_size, check_size
from afframe.formats.positions import read_positions
from afframe.formats.tables import Table
from afframe.formats.text import Lines, decode
from afframe.formats.xml import read_xml

__all__ = [
    "Lines",
    "Table",
    "check_mesh_size",
    "check_size",
    "decode",
    "infer_kinds",
    "is_personal",
    "millivolts_per",
    "rate_from_times",
    "read_positions",
    "read_xml",
    "split_unit",
]
