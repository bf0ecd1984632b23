import numpy as np
import pytest

from hicloom._kernels.mapped import forget, mapped, mapped_npy


def test_a_file_larger_than_the_memory_opens(tmp_path):
    path = tmp_path / "sparse.npy"
    np.lib.format.open_memmap(path, "w+", np.uint8, (2**38,))[-1] = 7
    try:
        assert mapped(path, np.uint8)[-1] == mapped_npy(path)[-1] == 7
    finally:
        path.unlink()


@pytest.mark.parametrize("array", [np.array(2.5), np.zeros((0, 3), int), np.eye(2, 3).T, np.array(["ab"])])
def test_an_npy_keeps_its_shape_and_type(tmp_path, array):
    np.save(tmp_path / "a.npy", array)
    np.testing.assert_array_equal(mapped_npy(tmp_path / "a.npy"), array, strict=True)


def test_a_change_never_reaches_the_file(tmp_path):
    np.arange(4).tofile(tmp_path / "a.bin")
    array = mapped(tmp_path / "a.bin", np.int64)
    array[1] = 9
    forget(array[1:])
    assert array.tolist() == np.fromfile(tmp_path / "a.bin", np.int64).tolist() == [0, 1, 2, 3]
