"""What readers share: decoding, tables, units, kinds of channel and size limits."""

from afframe.formats.labels import infer_kinds, millivolts_per
from afframe.formats.limits import check_mesh_size, check_size
from afframe.formats.text import Lines, decode
from afframe.formats.xml import read_xml

__all__ = ["Lines", "check_mesh_size", "check_size", "decode", "infer_kinds", "millivolts_per", "read_xml"]
