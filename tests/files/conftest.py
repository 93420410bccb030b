import pytest

from shm_cli.files.pictures import open_picture
from shm_cli.files.results import PictureWriter


@pytest.fixture
def rewrite(tmp_path):
    """Write a picture's own frames as its result, and give the result's path."""

    def call(source, name, quantity="picture"):
        like = open_picture(source)
        with PictureWriter(tmp_path / name, like, quantity) as writer:
            for frame in like.frames():
                writer.add(frame)
        return tmp_path / name

    return call
