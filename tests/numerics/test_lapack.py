import numpy as np
import pytest
import scipy.linalg

from mamverify.numerics import lapack


@pytest.mark.parametrize("dtype", [np.float32, float, np.complex64, complex])
def test_the_routines_are_scipys_public_ones(dtype):
    assert lapack.lapack("getrf", dtype) is scipy.linalg.get_lapack_funcs("getrf", dtype=dtype)
    assert lapack.blas("trsm", dtype) is scipy.linalg.get_blas_funcs("trsm", dtype=dtype)


def test_the_public_module_serves_if_scipy_moves_the_compiled_one(monkeypatch):
    monkeypatch.setattr(scipy, "__file__", "/nowhere/__init__.py")
    assert lapack._wrappers("lapack") is scipy.linalg.lapack
