"""The EXIF orientation, by which a camera says how to turn the stored pixels upright."""

from shm_cli.numerics.arrays import Array, Shape

TAG = 274


def upright(samples: Array, orientation: int) -> Array:
    """The frame as a viewer shows it."""
    if orientation in (5, 6, 7, 8):
        samples = samples.swapaxes(0, 1)
    if orientation in (2, 3, 6, 7):
        samples = samples[:, ::-1]
    if orientation in (3, 4, 7, 8):
        samples = samples[::-1]
    return samples


def upright_shape(height: int, width: int, orientation: int) -> Shape:
    """The shape that `upright` will give."""
    return (width, height) if orientation in (5, 6, 7, 8) else (height, width)
