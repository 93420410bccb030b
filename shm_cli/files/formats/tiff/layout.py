"""How a TIFF's pages form a stack."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from shm_cli.core.errors import InputError
from shm_cli.files.sources import Source
from shm_cli.numerics.arrays import Array


@dataclass(frozen=True)
class Layout:
    """The pages to read, and what is known about them.

    Attributes:
        pages: Their numbers from 0, in an array that has the stack's axes, channels included.
        axes: A letter for each of those axes, as in `Picture.axes`.
        headless: Whether only the first page has a header, and the others follow its data.
    """

    pages: Array
    axes: str
    metadata: dict[str, Any] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    headless: bool = False

    @classmethod
    def flat(cls, numbers: list[int], axis: str = "Q", warnings: tuple[str, ...] = ()) -> "Layout":
        """One page, or a plain row of them."""
        return cls(np.squeeze(numbers), axis if len(numbers) > 1 else "", warnings=warnings)


def page_kind(page: Any) -> tuple[Any, ...]:
    """What the pages of one stack have in common."""
    return page.shaped, page.dtype, page.photometric


def named_page(tiff: Any, name: str) -> int:
    """The number from 0 of the page that `FILE:name` picks."""
    count = len(tiff.pages)
    if not (name.isdecimal() and 1 <= int(name) <= count):
        raise InputError(f"there is no page '{name}'; pages go from 1 to {count}")
    return int(name) - 1


def by_pages(tiff: Any, source: Source) -> Layout:
    """The page that was named, or those like the first, on the axes that tifffile knows of."""
    if source.name is not None:
        return Layout.flat([named_page(tiff, source.name)])
    numbers, warnings = _like_the_first(tiff, source)
    page = tiff.pages[numbers[0]]
    if (tiff.is_imagej or tiff.is_shaped or tiff.is_lsm) and page.imagedepth == 1:
        series = tiff.series[0]
        stack = series.shape[: -page.ndim]
        axes = "".join(axis if axis in "TZCR" else "Q" for axis in series.axes[: len(stack)])
        kinds = [(each.shape, each.axes) for each in tiff.series]
        # Series without named axes are only the frames of a file that was written bit by bit.
        if axes.strip("Q") and len(kinds) > 1 and len(set(kinds)) == 1:
            stack, axes = (len(kinds), *stack), f"R{axes}"
        count = int(np.prod(stack))
        if series.shape[-page.ndim :] == page.shape and (
            count == len(numbers) or series.is_truncated
        ):
            headless = count > len(numbers)
            pages = np.arange(count) if headless else np.array(numbers)
            return Layout(pages.reshape(stack), axes, warnings=warnings, headless=headless)
        if tiff.is_imagej and tiff.imagej_metadata.get("images", 1) > len(tiff.pages):
            raise InputError("the ImageJ stack is cut short")
    return Layout.flat(numbers, warnings=warnings)


def _like_the_first(tiff: Any, source: Source) -> tuple[list[int], tuple[str, ...]]:
    kinds = {
        number: page_kind(page)
        for number, page in enumerate(tiff.pages)
        if not (page.is_reduced or page.is_mask)
    }
    if not kinds:
        return [0], ()
    first = kinds[min(kinds)]
    alike = [number for number, kind in kinds.items() if kind == first]
    others = [number + 1 for number, kind in kinds.items() if kind != first]
    if not others:
        return alike, ()
    return alike, (
        f"left out {len(others)} of {len(tiff.pages)} pages, which differ from the first in size "
        f"or type; {source.path.name}:{others[0]} reads page {others[0]}",
    )
