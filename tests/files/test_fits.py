"""A FITS result lies where its input did on the sky, and says what it left behind."""

import numpy as np
import pytest
from astropy import wcs
from astropy.io import fits

from shm_cli.files.pictures import open_picture

pytestmark = pytest.mark.filterwarnings("ignore::astropy.wcs.FITSFixedWarning")


def sky(path, unit):
    with fits.open(path, checksum=True) as units:
        units.verify("exception")
        return wcs.WCS(units[unit].header, units).all_pix2world([[1, 2], [4, 3]], 0)


@pytest.mark.parametrize("quantity", ["picture", "map"])
@pytest.mark.parametrize(("name", "unit"), [("a.fits", 0), ("a.fits.gz", 1)])
def test_distortion_tables_go_with_the_result(tmp_path, rng, rewrite, quantity, name, unit):
    def table():
        shifts = rng.normal(size=(4, 4)).astype(np.float32)
        return wcs.DistortionLookupTable(shifts, (1, 1), (1, 1), (2, 2))

    system = wcs.WCS(naxis=2)
    system.wcs.ctype, system.wcs.cdelt = ["RA---TAN", "DEC--TAN"], [-0.01, 0.01]
    undistorted = system.all_pix2world([[1, 2], [4, 3]], 0)
    system.cpdis1, system.cpdis2, system.det2im1, system.det2im2 = (table() for _ in range(4))
    units = system.to_fits()
    units[0].data = np.ones((5, 6), np.uint16)
    if unit:
        science = fits.ImageHDU(units[0].data, units[0].header, "SCI")
        units = fits.HDUList([fits.PrimaryHDU(), science, *units[1:]])
    units.writeto(tmp_path / name, checksum=True)
    result = rewrite(tmp_path / name, "out.fits", quantity)
    np.testing.assert_equal(sky(result, unit), sky(tmp_path / name, unit))
    assert not np.allclose(sky(result, unit), undistorted)
    with fits.open(result) as written:
        assert [each.verify_checksum() for each in written] == [1] * len(units)


@pytest.mark.parametrize(("quantity", "kept"), [("picture", ["WAVES", "LOG"]), ("map", ["WAVES"])])
def test_tables_are_carried_over_and_other_images_are_named(tmp_path, rewrite, quantity, kept):
    column = [fits.Column("value", "D", array=[1.5, 2.5])]
    tables = [fits.BinTableHDU.from_columns(column, name=name) for name in ("WAVES", "LOG")]
    first = fits.PrimaryHDU(np.ones((5, 6)), fits.Header({"PS1_0": "WAVES"}))
    second = fits.ImageHDU(np.ones((5, 6)), name="CCD2")
    fits.HDUList([first, second, *tables]).writeto(tmp_path / "a.fits")
    (note,) = open_picture(tmp_path / "a.fits").result_notes
    assert note == "the result leaves out the file's image CCD2"
    with fits.open(rewrite(tmp_path / "a.fits", "out.fits", quantity)) as units:
        assert [unit.name for unit in units[1:]] == kept
        assert units["WAVES"].data["value"].tolist() == [1.5, 2.5]


def test_the_command_says_what_was_taken_and_left_out(shm, rng):
    science = fits.ImageHDU(rng.normal(100, 2, (16, 16)), name="SCI")
    errors = fits.ImageHDU(np.full((16, 16), 2.0), name="ERR")
    fits.HDUList([fits.PrimaryHDU(), science, errors]).writeto("a.fits")
    outcome = shm("denoise", "a.fits", "--noise-map", "a.fits:ERR", "--effort", "fast")
    assert "took a.fits:SCI as the picture" in outcome.err
    assert "leaves out the file's image ERR" in outcome.err
    assert "image SCI" not in outcome.err
