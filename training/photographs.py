"""Openly licensed photographs, from scikit-image and from two Debian packages."""

import io
import re
import subprocess
from collections.abc import Iterator
from pathlib import Path

import skimage.data
from PIL import Image

CACHE = Path(__file__).parent / "cache"

# `camera` is left out: it is a standard test picture.
SCIKIT_IMAGE = (
    *("astronaut.png", "chelsea.png", "coffee.png", "rocket.jpg", "motorcycle_left.png"),
    *("brick.png", "grass.png", "gravel.png", "coins.png", "page.png", "text.png"),
    *("cell.png", "ihc.png", "retina.jpg", "moon.png", "hubble_deep_field.jpg"),
)
GCOMPRIS_BUNDLES = (
    *("erase", "explore_monuments", "categorization", "explore_world_music"),
    *("explore_world_animals", "explore_farm_animals"),
)
# Of every 20 GCompris photographs, these two are never trained on.
HELD_OUT = {"tuning": 3, "test": 13}


def for_training() -> Iterator[Image.Image]:
    for name in SCIKIT_IMAGE:
        yield Image.open(Path(skimage.data.__file__).parent / name).convert("RGB")
    wallpapers = _unpack("lomiri-wallpapers-16.04") / "usr/share/backgrounds"
    for path in sorted(wallpapers.glob("*.jpg")):
        yield Image.open(path).convert("RGB")
    for number, photograph in enumerate(_gcompris()):
        if number % 20 not in HELD_OUT.values():
            yield photograph


def held_out(part: str) -> list[Image.Image]:
    """The photographs that settings are chosen on (`tuning`), or only measured on (`test`)."""
    return list(_gcompris())[HELD_OUT[part] :: 20]


def _gcompris() -> Iterator[Image.Image]:
    folder = _unpack("gcompris-qt-data") / "usr/share/gcompris-qt/rcc"
    for name in GCOMPRIS_BUNDLES:
        # A Qt resource bundle holds its WebP files whole, each with its length in its header.
        bundle = (folder / f"{name}.rcc").read_bytes()
        for header in re.finditer(rb"RIFF(....)WEBP", bundle, re.DOTALL):
            end = header.start() + 8 + int.from_bytes(header[1], "little")
            photograph = Image.open(io.BytesIO(bundle[header.start() : end]))
            if min(photograph.size) >= 200:
                yield photograph.convert("RGB")


def _unpack(package: str) -> Path:
    """Download a Debian package and unpack it, without installing it."""
    folder = CACHE / package
    if not folder.exists():
        CACHE.mkdir(parents=True, exist_ok=True)
        subprocess.run(["apt-get", "download", package], cwd=CACHE, check=True)
        archive = next(CACHE.glob(f"{package}_*.deb"))
        subprocess.run(["dpkg-deb", "--extract", archive, folder], check=True)
    return folder
