"""Formulas on SIMD lanes against the same formulas on NumPy arrays."""

import numpy as np
import pytest

import mppi_dk.kernel.primitives  # noqa: F401
from mppi_dk.kernel import BLOCK
from mppi_dk.kernel import arithmetic as a
from mppi_dk.kernel.emitting import loop
from mppi_dk.kernel.jit import Function, compiled

FORMULAS = {
    "sin": lambda x, y, t: a.sin(x),
    "cos": lambda x, y, t: a.cos(x),
    "atan2": lambda x, y, t: a.atan2(y, x),
    "exp": lambda x, y, t: a.exp(x),
    "log": lambda x, y, t: a.log(abs(x) + 1e-3),
    "wrap": lambda x, y, t: a.wrap(x),
    "powers": lambda x, y, t: x**2 + abs(y) ** 1.5 + (1 + x * x) ** -1,
    "reflected": lambda x, y, t: np.float64(2) / (np.float64(20) - x) * -y,
    "masks": lambda x, y, t: 3 * (x > y) + a.where(((x > 0) & ~(y >= 1)) | (x == y), 1.0, x),
    "lookup": lambda x, y, t: a.lookup(t[0], 3 * x),
    "least": lambda x, y, t: a.least(t, t[0, 0], lambda row: abs(y - row[1])),
    "product": lambda x, y, t: a.product(t, [x, y, 1.0] * 4)[16] + 100,
    "branch": lambda x, y, t: a.branch(t[0, 1], lambda: [x], lambda: [y])[0],
}


@pytest.fixture(scope="module")
def results():
    random = np.random.default_rng(0)
    x, y = random.uniform(-10, 10, (2, BLOCK * 100)).astype(np.float32)
    x[:6], y[:6] = [0, 0, 0, 1, -1, np.nan], [0, 1, -1, 0, 0, 1]
    table = random.uniform(-1, 1, (12, 17)).astype(np.float32)
    table[0, :2] = 12, 0
    function = Function(arrays=4, integers=0)
    xs, ys = function.array(0, 100), function.array(1, 100)
    shared, out = function.array(2, 12, 17, wide=False), function.array(3, len(FORMULAS), 100)

    def block(index, _):
        for row, formula in enumerate(FORMULAS.values()):
            out[row, index] = formula(xs[index], ys[index], shared)

    loop(function.builder, 100, block)
    computed = np.zeros((len(FORMULAS), len(x)), dtype=np.float32)
    compiled(function.finish())(x, y, table, computed)
    exact = [values.astype(float) for values in (x, y, table)]
    rows = zip(FORMULAS, computed, strict=True)
    return {name: (row, FORMULAS[name](*exact)) for name, row in rows}


@pytest.mark.parametrize("name", FORMULAS)
def test_lanes_compute_what_numpy_does(results, name):
    np.testing.assert_allclose(*results[name], rtol=3e-6, atol=3e-6)


def test_an_if_on_lanes_says_what_to_use():
    with pytest.raises(TypeError, match="use `where`"):
        bool(Function(arrays=1, integers=0).array(0, 1)[0] > 0)
