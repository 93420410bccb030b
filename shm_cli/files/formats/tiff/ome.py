"""OME-TIFF: which page holds which plane, and the XML that describes a result's own pages.

tifffile's series would gather planes from other files, and put zeros for those that are missing.
Each file is an input of its own here, so its pages are looked up in the XML.
"""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np
import tifffile

from shm_cli.core.errors import InputError
from shm_cli.files.formats.base import Output
from shm_cli.files.formats.tiff.layout import Layout, named_page, page_kind
from shm_cli.files.sources import Source
from shm_cli.numerics.arrays import Array

_TYPES = {"float16": "float", "float32": "float", "float64": "double"}


@dataclass(frozen=True)
class _Series:
    """An `Image` element, as far as its planes are in this file.

    Attributes:
        number: Its place among the file's, from 1.
        axes: C, Z and T, the slowest first.
        places: A row for each plane, in order, with its position along `axes`.
        pages: Each plane's page.
    """

    image: Element
    number: int
    axes: str
    places: Array
    pages: Array

    @property
    def sizes(self) -> tuple[int, ...]:
        return tuple(len(np.unique(along)) for along in self.places.T)

    @property
    def complete(self) -> bool:
        return len(self.pages) == np.prod(self.sizes)


def by_xml(tiff: Any, source: Source) -> Layout | None:
    """The series like the first, or what was named. None if the XML describes none of the pages."""
    root = _root(tiff, source.path)
    found = [] if root is None else _all_series(root, tiff, source.path)
    chosen = _choose(found, tiff, source) if found else []
    if root is None or not chosen:
        return None
    first, warnings = chosen[0], []
    others = [each.number for each in found if not any(each is one for one in chosen)]
    if others and source.name is None:
        warnings.append(
            f"left out {len(others)} of {len(found)} series, which differ from the first in size "
            f"or type; {source.path.name}:series{others[0]} reads series {others[0]}"
        )
    if first.complete:
        sizes, axes = first.sizes, first.axes
    else:
        # Its planes fill no grid, so channels cannot be told from frames: each is taken alone.
        sizes, axes = (len(first.pages),), "R" if first.sizes[first.axes.index("C")] > 1 else "Q"
        warnings.append(f"the series has only {sizes[0]} of its {np.prod(first.sizes)} planes")
    pages = np.reshape([each.pages for each in chosen], (len(chosen), *sizes))
    axes = "".join(axis for axis, size in zip("R" + axes, pages.shape, strict=True) if size > 1)
    return Layout(pages.squeeze(), axes, {"ome": _xml_of(root, chosen)}, tuple(warnings))


def description(xml: bytes, output: Output) -> bytes:
    """The XML that `by_xml` kept, with the result's type and size."""
    root = ElementTree.fromstring(xml)
    samples = output.shape[2] if len(output.shape) == 3 else 1
    for pixels in root.iterfind("{*}Image/{*}Pixels"):
        kind = _TYPES.get(output.dtype.name, output.dtype.name)
        pixels.attrib |= {
            "SizeY": str(output.shape[0]),
            "SizeX": str(output.shape[1]),
            "SizeC": str(int(pixels.attrib["SizeC"]) * samples),
            "Type": "bit" if output.bits == 1 else kind,
        }
        for key, value in (("BigEndian", "false"), ("Interleaved", str(samples > 1).lower())):
            if key in pixels.attrib:
                pixels.set(key, value)
        if output.is_map:
            pixels.attrib.pop("SignificantBits", None)
        for channel in pixels.iterfind("{*}Channel"):
            channel.set("SamplesPerPixel", str(samples))
    # Readers look for a plain <OME>, without the prefix that ElementTree would make up.
    namespace = root.tag.removesuffix("OME")
    for element in root.iter():
        element.tag = element.tag.removeprefix(namespace)
    root.set("xmlns", namespace.strip("{}"))
    return bytes(ElementTree.tostring(root, encoding="UTF-8", xml_declaration=True))


def _root(tiff: Any, path: Path) -> Element | None:
    """The XML, which a `BinaryOnly` file keeps in another."""
    try:
        root = ElementTree.fromstring(tiff.ome_metadata)
        pointer = root.find("{*}BinaryOnly")
        if pointer is None:
            return root
        other = path.parent / pointer.attrib["MetadataFile"]
        if not other.is_file():
            return None
        is_tiff = other.suffix.lower() in (".tif", ".tiff", ".btf", ".tf2", ".tf8")
        xml = tifffile.tiffcomment(other) if is_tiff else other.read_bytes()
        described = ElementTree.fromstring(xml or "")
    except ElementTree.ParseError:
        return None
    described.set("UUID", root.get("UUID", ""))
    return described


def _all_series(root: Element, tiff: Any, path: Path) -> list[_Series]:
    files = {each.text: each.get("FileName") for each in root.iterfind(".//{*}TiffData/{*}UUID")}
    own = {root.get("UUID")} & files.keys()
    own = own or {uuid for uuid, name in files.items() if name == path.name or len(files) == 1}
    found: list[_Series] = []
    for image in root.iterfind("{*}Image"):
        pixels = _pixels(image)
        axes = pixels.get("DimensionOrder", "XYCZT")[:1:-1]
        sizes = [int(pixels.get(f"Size{axis}", 1)) for axis in axes]
        pages: dict[int, int] = {}
        for data in pixels.iterfind("{*}TiffData"):
            uuid, page = data.find("{*}UUID"), int(data.get("IFD", 0))
            if (uuid is not None and uuid.text not in own) or page >= len(tiff.pages):
                continue
            if not pages:  # SizeC counts the samples of an RGB plane as channels.
                at = axes.index("C")
                sizes[at] = max(1, sizes[at] // tiff.pages[page].samplesperpixel)
            place = [int(data.get(f"First{axis}", 0)) for axis in axes]
            if any(at >= size for at, size in zip(place, sizes, strict=True)):
                continue
            start = int(np.ravel_multi_index(place, sizes))
            default = 1 if "IFD" in data.attrib else len(tiff.pages)
            count = int(data.get("PlaneCount", data.get("NumPlanes", default))) or default
            count = min(count, len(tiff.pages) - page, int(np.prod(sizes)) - start)
            pages |= {start + step: page + step for step in range(count)}
        if pages:
            planes, numbers = np.array(sorted(pages.items())).T
            places = np.transpose(np.unravel_index(planes, sizes))
            found.append(_Series(image, len(found) + 1, axes, places, numbers))
    return found


def _choose(found: list[_Series], tiff: Any, source: Source) -> list[_Series]:
    def kind(series: _Series) -> tuple[Any, ...]:
        return series.axes, series.places.tolist(), page_kind(tiff.pages[int(series.pages[0])])

    name = source.name
    if name is None:
        first = kind(found[0])
        return [each for each in found if kind(each) == first]
    if name.isdecimal():
        page = named_page(tiff, name)
        return [
            replace(each, places=each.places[each.pages == page][:1], pages=np.array([page]))
            for each in found
            if page in each.pages
        ][:1]
    for each in found:
        if name.casefold() in (f"series{each.number}", each.image.get("Name", "").casefold()):
            return [each]
    raise InputError(
        f"there is no '{name}'; name a page from 1 to {len(tiff.pages)}, "
        f"or a series from series1 to series{len(found)}"
    )


def _xml_of(root: Element, chosen: list[_Series]) -> bytes:
    """The XML of a file that holds just these series, page after page."""
    root.attrib.pop("UUID", None)  # It names the input.
    kept = {each.image.get("ID") for each in chosen}
    for parent in list(root.iter()):
        parent[:] = [
            child
            for child in parent
            if _name(child) not in ("Image", "ImageRef") or child.get("ID") in kept
        ]
    for at, series in enumerate(chosen):
        _renumber(series, first_page=at * len(series.pages))
    return bytes(ElementTree.tostring(root))


def _renumber(series: _Series, first_page: int) -> None:
    """Leave the channels and planes that the series has, and count them from 0 again."""
    pixels = _pixels(series.image)
    ranks = {
        axis: {int(old): str(new) for new, old in enumerate(np.unique(along))}
        for axis, along in zip(series.axes, series.places.T, strict=True)
    }
    pixels.attrib |= {f"Size{axis}": str(len(rank)) for axis, rank in ranks.items()}
    channels = [each for at, each in enumerate(pixels.findall("{*}Channel")) if at in ranks["C"]]
    tag = pixels.tag.removesuffix("Pixels") + "TiffData"
    data = [Element(tag, IFD=str(first_page), PlaneCount=str(len(series.pages)))]
    if not series.complete:
        data = [Element(tag, IFD=str(first_page + at)) for at in range(len(series.pages))]
        for element, place in zip(data, series.places.tolist(), strict=True):
            for axis, old in zip(series.axes, place, strict=True):
                element.set(f"First{axis}", ranks[axis][old])
    planes = []
    for plane in pixels.iterfind("{*}Plane"):
        new = {f"The{axis}": ranks[axis].get(int(plane.get(f"The{axis}", 0))) for axis in ranks}
        if all(new.values()):
            plane.attrib |= {key: str(value) for key, value in new.items()}
            planes.append(plane)
    rest = [each for each in pixels if _name(each) not in ("Channel", "TiffData", "Plane")]
    pixels[:] = channels + data + planes + rest


def _pixels(image: Element) -> Element:
    pixels = image.find("{*}Pixels")
    return Element("Pixels") if pixels is None else pixels


def _name(element: Element) -> str:
    return element.tag.rpartition("}")[2]
