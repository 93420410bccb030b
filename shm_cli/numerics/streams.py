"""Random bits that a seed fixes for ever.

NumPy may change how a Generator turns bits into variates, but it guarantees the integer stream of
PCG64. A stored operator is only a seed, so it is built from that stream and nothing else.
"""

import zlib

import numpy as np

from shm_cli.numerics.arrays import Array


def words(seed: int, purpose: str, count: int, start: int = 0) -> Array:
    """`count` 64-bit words, from word `start` on. Each purpose has a stream of its own."""
    stream = np.random.PCG64([seed, zlib.crc32(purpose.encode())])
    stream.advance(start)
    return np.asarray(stream.random_raw(count), dtype="<u8")


def signs(seed: int, purpose: str, count: int) -> Array:
    """Independent fair ±1, as int8."""
    bits = np.unpackbits(words(seed, purpose, -(-count // 64)).view(np.uint8), count=count)
    return 1 - 2 * bits.view(np.int8)


def permutation(seed: int, purpose: str, count: int) -> Array:
    """The numbers below `count` in random order, as uint32."""
    # With its position in the low half no two keys tie, so every sorting algorithm agrees.
    keys = words(seed, purpose, count)
    keys <<= 32
    keys |= np.arange(count, dtype=np.uint32)
    keys.sort()
    return keys.astype(np.uint32)
