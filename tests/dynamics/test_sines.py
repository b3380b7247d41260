import numpy as np

from mbsim.dynamics.sines import sines_and_cosines


def test_the_error_is_that_of_rounding_the_angle():
    rng = np.random.default_rng(0)
    scales = np.repeat([1e-200, 1e-8, 1, 4, 100, 1e5, 1e9, 1e200], 2001)
    angles = np.concatenate([scales * rng.uniform(-1, 1, len(scales)), np.pi / 2 * np.arange(-9, 10)])
    sines, cosines = np.empty((2, len(angles)))
    sines_and_cosines(angles, sines, cosines)
    size = np.abs(angles)
    allowed = np.finfo(float).eps * (2 + np.where(size > 1e5, 0, size))
    assert (np.abs(sines - np.sin(angles)) <= allowed * np.minimum(size, 1)).all()
    assert (np.abs(cosines - np.cos(angles)) <= allowed).all()
    assert np.abs(sines**2 + cosines**2 - 1).max() < 1e-15
