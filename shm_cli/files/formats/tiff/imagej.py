"""ImageJ's calibration: lines of `key=value` in the description, and a tag of binary extras."""

import re
from typing import Any

import tifffile

_SIZES = ("images", "channels", "slices", "frames", "hyperstack", "order", "mode")
_EXTRAS = ("Info", "Labels", "Ranges", "LUTs", "ROI", "Overlays", "Properties")
_OF_THE_STACK = ("Labels", "Ranges", "LUTs", "Overlays")
_FUNCTION = re.compile(r"cf|c\d|vunit|zeroclip")
_STRAIGHT_LINE = "0"  # The function c0 + c1 × value.


def calibration(tiff: Any, whole: bool) -> dict[str, Any]:
    """All that ImageJ stored, or without `whole` what is still true of some of the pages."""
    first = tiff.pages.first
    text = first.imagej_description or ""
    lines = dict(line.split("=", 1) for line in text.splitlines() if "=" in line)
    known = tiff.imagej_metadata
    extras = {key: known[key] for key in _EXTRAS if key in known}
    if not whole:
        lines, extras = _without(lines, _SIZES), _without(extras, _OF_THE_STACK)
    elif first.samplesperpixel > 1 and lines.get("channels") == str(first.samplesperpixel):
        lines = _without(lines, ("channels", "images"))  # Bio-Formats counts samples as channels.
    return {"lines": lines, "extras": extras}


def write_options(kept: dict[str, Any], is_map: bool) -> tuple[bytes, list[Any]]:
    """The description and the extra tags of a little-endian result."""
    lines, extras = kept["lines"], kept["extras"]
    if is_map:
        # A map holds differences of values: a line's slope applies to them, but not its offset,
        # no curve, and no range of display.
        lines, extras = _without(lines, ("min", "max")), _without(extras, ("Ranges",))
        if lines.get("cf") == _STRAIGHT_LINE:
            lines = _without(lines, ("zeroclip",)) | {"c0": "0"}
        elif "cf" in lines:
            lines = {key: value for key, value in lines.items() if not _FUNCTION.fullmatch(key)}
    description = "".join(f"{key}={value}\n" for key, value in lines.items())
    return description.encode(), list(tifffile.imagej_metadata_tag(extras, "<"))


def _without(entries: dict[str, Any], keys: tuple[str, ...]) -> dict[str, Any]:
    return {key: value for key, value in entries.items() if key not in keys}
