"""XML without entities."""

import re
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError

from afframe.formats.text import decode
from afframe.model import AfframeError

MAX_BYTES = 2_000_000_000


def read_xml(path: Path) -> Element:
    """The root element. A file that declares entities is refused."""
    from defusedxml import DefusedXmlException
    from defusedxml.ElementTree import fromstring

    try:
        if path.stat().st_size > MAX_BYTES:
            raise AfframeError(f"{path.name} is above the limit of {MAX_BYTES:,} bytes for XML.")
        # Editors change the encoding and leave the declaration as it was.
        return fromstring(re.sub(r"\A\s*<\?xml[^>]*>", "", decode(path.read_bytes())).rstrip("\0\x1a"))
    except OSError as error:
        raise AfframeError(f"cannot open {path.name}: {error.strerror}.") from error
    except DefusedXmlException:
        raise AfframeError(f"{path.name} declares XML entities, which are never expanded.") from None
    except ParseError as error:
        raise AfframeError(f"the XML of {path.name} is truncated or damaged: {error}.") from error
