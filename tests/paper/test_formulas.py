import numpy as np
import pytest
import quantities as pq
from hypothesis import given
from hypothesis import strategies as st

import neo_oscinfer as oi


def equation_11(coupling, noise, zeta):
    return [m * noise + zeta**2 / 2 * (1 - np.exp(-m * coupling)) for m in (1, 2, 3)]


@given(st.floats(0.02, 4), st.floats(0.01, 10), st.floats(0.1, 10))
def test_both_methods_invert_equation_11(coupling, noise, zeta):
    v1, v2, v3 = equation_11(coupling, noise, zeta)
    for found in (oi.method_one(v1, v2, v3), oi.method_two(v1, v2, zeta)):
        assert (found.coupling, found.noise) == pytest.approx((coupling, noise), rel=1e-5)
        assert found.reason is None


def test_the_formulas_are_those_printed():
    v1, v2, v3, zeta = 2.9, 5.1, 6.9, 2.2  # not from one model, so the two methods differ
    one, two = oi.method_one(v1, v2, v3), oi.method_two(v1, v2, zeta)
    assert one.noise == pytest.approx((-(v1**2) - v2**2 + v1 * v2 + v1 * v3) / (3 * (v1 - v2) + v3))
    assert one.coupling == pytest.approx(np.log((v2 - 2 * v1) / (v3 - 2 * v2 + v1)))
    assert two.noise == pytest.approx(v1 - np.sqrt(zeta**2 / 2 * (2 * v1 - v2)))
    assert two.coupling == pytest.approx(-np.log(1 - np.sqrt(2 * (2 * v1 - v2) / zeta**2)))


@pytest.mark.parametrize(
    ("method", "values", "reason"),
    [
        (oi.method_one, (1, 2.4, 4.0), "G_1 is not negative"),  # the bare formula gives log 2
        (oi.method_one, (1, 1.6, 2.3), "G_2 is not negative"),
        (oi.method_one, (1, 1.9, 2.6), "does not fade"),
        (oi.method_one, (1, 1.4, 1.3), "noise that is not positive"),
        (oi.method_one, (1, np.nan, 3), "not all known"),
        (oi.method_two, (1, 2.0, 1), "drifts"),
        (oi.method_two, (1, 1.5, 1), "timing error"),
        (oi.method_two, (1, 1.5, 0), "timing error"),
        (oi.method_two, (1, 1.5, 3), "noise that is not positive"),
    ],
)
def test_no_meaning_gives_nan_and_a_reason(method, values, reason):
    found = method(*values)
    assert np.isnan([found.coupling, found.noise]).all()
    assert reason in found.reason


def test_arrays_fail_place_by_place():
    v1, v2, _ = equation_11(np.array([0.3, 0.9, 0.0]), 1.0, 2.0)
    np.testing.assert_allclose(oi.method_two(v1, v2, 2.0).coupling, [0.3, 0.9, np.nan])


def test_quantities_may_mix_units():
    v1, v2, _ = equation_11(0.5, 3.0, 4.0)
    found = oi.method_two(v1 * pq.ms**2, v2 * 1e-6 * pq.s**2, 0.004 * pq.s)
    assert found.coupling == pytest.approx(0.5)
    assert float(found.noise.rescale(pq.ms**2)) == pytest.approx(3.0)


@pytest.mark.parametrize(
    "values",
    [(1 * pq.s**2, 1.5, 2), (1 * pq.s, 2 * pq.s, 1 * pq.s), ("a", 1, 1), ([1, 2], [1] * 3, 1)],
)
def test_senseless_arguments_are_refused(values):
    with pytest.raises(oi.InputError):
        oi.method_two(*values)
