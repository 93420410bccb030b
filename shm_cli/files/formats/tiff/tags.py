"""What a camera or a microscope wrote into a TIFF that is neither OME's nor ImageJ's."""

import json
from contextlib import suppress
from typing import Any

from tifffile import DATATYPE

from shm_cli.files.formats import orientation

_FIRST_PRIVATE = 32768
_ELSEWHERE = (34675,)  # The colour profile, which is kept with the pixel size.
# Document, make, model, page, position, date, artist and copyright.
_STANDARD = (269, 271, 272, 285, 286, 287, 306, 315, 33432)
# Tags that are known to hold no offsets into the file: GeoTIFF's, and Zeiss's and FEI's for SEMs.
_PRIVATE = (33550, 33922, 34264, 34735, 34736, 34737, 34118, 34680, 34682)
_BYTES = (DATATYPE.BYTE, DATATYPE.ASCII, DATATYPE.UNDEFINED)


def kept(page: Any) -> tuple[dict[str, Any], list[str]]:
    """Options for tifffile that carry a page's tags over, and the names of those that they lack."""
    turned = page.tags.valueof(orientation.TAG, 1) != 1
    options: dict[str, Any] = {"extratags": [], "metadata": {}}
    left_out = []
    for tag in page.tags:
        if tag.code in _STANDARD or (tag.code in _PRIVATE and not turned):
            value = tag.astuple()[3] if tag.dtype in _BYTES else tag.value
            options["extratags"].append((tag.code, tag.dtype, tag.count, value, True))
        elif tag.code >= _FIRST_PRIVATE and tag.code not in _ELSEWHERE:
            left_out.append(tag.name)
    for text in filter(None, (page.description, page.description1)):
        if text != page.shaped_description:
            options["description"] = text.encode()
            continue
        with suppress(ValueError):  # Early versions of tifffile wrote no JSON.
            entries = json.loads(text)
            layout = ("shape", "axes", "truncated")
            options["metadata"] = {key: entries[key] for key in entries if key not in layout}
    return options, left_out
