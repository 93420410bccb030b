import h5py
import numpy as np
import pytest
import scipy.io
import scipy.sparse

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


def save_v73(path, variables):
    """Save as MATLAB's `save -v7.3` does: HDF5 after a header of 512 bytes, axes reversed."""

    def refer(group, name, entries):
        storage = group.file.require_group("#refs#")
        node = group.create_dataset(name, entries.T.shape, h5py.ref_dtype)
        for place, entry in np.ndenumerate(entries.T):
            node[place] = store(storage, f"{node.name}{place}".replace("/", "_"), entry).ref
        return node

    def store(group, name, value):
        if isinstance(value, dict):
            node, kind = group.create_group(name), "struct"
            for field, entry in value.items():
                store(node, field, entry)
        elif scipy.sparse.issparse(value):
            node, kind = group.create_group(name), "double"
            node.attrs["MATLAB_sparse"] = value.shape[0]
            node["data"], node["ir"], node["jc"] = value.data, value.indices, value.indptr
        elif isinstance(value, str):
            node, kind = group.create_dataset(name, data=[[ord(c)] for c in value]), "char"
        elif np.asarray(value).dtype.names:
            node, kind = group.create_group(name), "struct"
            for field in value.dtype.names:
                refer(node, field, value[field])
        elif np.asarray(value).dtype == object:
            node, kind = refer(group, name, value), "cell"
        else:
            node, kind = group.create_dataset(name, data=np.atleast_2d(value).T), "double"
        node.attrs["MATLAB_class"] = np.bytes_(kind)
        return node

    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            store(file, name, value)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


@pytest.fixture(params=[scipy.io.savemat, save_v73], ids=["v5", "v7.3"])
def save_mat(request):
    return request.param
