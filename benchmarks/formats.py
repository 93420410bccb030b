"""Check what shm reads against other decoders, and that `shm denoise` keeps each file's kind.

    python benchmarks/formats.py DATA [-- OPTIONS FOR shm denoise]

DATA/formats holds pngsuite/, tiff/, exif/ and mat/. shm decodes PNG with libpng and TIFF with
tifffile, so the references here are pypng and libtiff. The exit status is 1 if anything differs.
"""

import argparse
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import imagecodecs
import numpy as np
import png
from PIL import Image, ImageOps, ImageSequence

from shm_cli.files.arrays import read_array
from shm_cli.files.pictures import open_picture

Decoded = tuple[np.ndarray, int]  # Frames × height × width × samples, and the bits of a sample.


def by_pypng(path: Path) -> Decoded:
    reader = png.Reader(bytes=path.read_bytes())
    reader.preamble()
    reader.sbit = None  # pypng would otherwise drop the bits that the file calls insignificant.
    width, height, rows, info = reader.asDirect()
    samples = np.array([list(row) for row in rows]).reshape(1, height, width, -1)
    return samples * max(1, 255 // (2 ** info["bitdepth"] - 1)), info["bitdepth"]


def by_libtiff(path: Path) -> Decoded:
    """Through Pillow for up to 8 bits, as it applies palettes and min-is-white; else directly."""
    data = path.read_bytes()
    first = np.atleast_3d(imagecodecs.tiff_decode(data))
    if first.itemsize > 1 or data.startswith(b"MM\0+"):  # Pillow has no big-endian BigTIFF.
        return first[None], 8 * first.itemsize
    with Image.open(path) as image:
        bits, size = image.tag_v2.get(258, (1,))[0], image.size
        mode = "RGB" if image.mode in ("P", "RGB") else "L"
        pages = [page.convert(mode) for page in ImageSequence.Iterator(image) if page.size == size]
    samples = np.array([np.atleast_3d(page) for page in pages])
    return samples // (255 // (2**bits - 1)), bits


def read_alike(path: Path, decode: Callable[[Path], Decoded]) -> bool:
    return np.array_equal(list(open_picture(path).samples()), decode(path)[0])


def kept(path: Path, result: Path, decode: Callable[[Path], Decoded]) -> bool:
    """Whether the result has the input's frames, size, channels, depth and alpha."""
    if not result.exists():
        return False
    (before, bits), (after, result_bits) = decode(path), decode(result)
    alpha = before.shape[-1] in (2, 4)
    # PNG has no alpha channel beside grey of fewer than 8 bits.
    depth = result_bits == (max(bits, 8) if alpha else bits)
    same_type = open_picture(path).dtype == open_picture(result).dtype
    if before.shape != after.shape or not (depth and same_type):
        return False
    return not alpha or np.array_equal(before[..., -1], after[..., -1])


def report(title: str, verdicts: dict[str, bool]) -> bool:
    failed = [name for name, passed in verdicts.items() if not passed]
    print(f"{title}: {len(verdicts) - len(failed)} of {len(verdicts)}", *failed)
    return bool(verdicts) and not failed


def check_pictures(folder: Path, decode: Callable[[Path], Decoded], options: list[str]) -> bool:
    files = sorted(folder.iterdir())
    read = report(f"{folder.name}, read alike", {f.name: read_alike(f, decode) for f in files})
    with tempfile.TemporaryDirectory() as out:
        command = [sys.executable, "-m", "shm_cli", "denoise", folder, "-o", out, "--quiet"]
        status = subprocess.run([*command, *options], stdout=subprocess.DEVNULL).returncode
        verdicts = {file.name: kept(file, Path(out, file.name), decode) for file in files}
    return report(f"{folder.name}, denoised and kept", verdicts) and read and status == 0


def check_exif(folder: Path) -> bool:
    """Each file is compressed anew and shows its own number, so they agree only nearly."""
    files = sorted(folder.iterdir())
    first = open_picture(files[0]).read().ravel()
    verdicts, lowest = {}, 1.0
    for file in files:
        picture = open_picture(file).read()
        with Image.open(file) as image:
            verdicts[file.name] = np.array_equal(picture, ImageOps.exif_transpose(image))
        lowest = min(lowest, np.corrcoef(first, picture.ravel())[0, 1])
    print(f"exif, lowest correlation with the first: {lowest:.4f}")
    return report("exif, upright as by Pillow", verdicts) and lowest > 0.99


def check_mat(folder: Path) -> bool:
    def alike(name: str) -> bool:
        old, new = (read_array(f"{folder}/partial_{v}.mat:{name}") for v in ("v7", "v73"))
        return np.array_equal(old, new)

    return report("mat, v7 equal to v7.3", {name: alike(name) for name in ("var1", "var2")})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path)
    parser.add_argument("options", nargs="*", help="passed on to shm denoise")
    arguments = parser.parse_args()
    folder = arguments.data / "formats"
    passed = [
        check_pictures(folder / "pngsuite", by_pypng, arguments.options),
        check_pictures(folder / "tiff", by_libtiff, arguments.options),
        check_exif(folder / "exif"),
        check_mat(folder / "mat"),
    ]
    sys.exit(not all(passed))


if __name__ == "__main__":
    main()
