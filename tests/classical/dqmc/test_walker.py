"""The chain's linear algebra, against dense matrices and high precision."""

import mpmath
import numpy as np
import pytest
import scipy.linalg

from dq2mc_ft import Study
from dq2mc_ft.classical.dqmc.measurement import Meter
from dq2mc_ft.classical.dqmc.slices.propagator import propagator
from dq2mc_ft.classical.dqmc.start import new_walker, slices_of
from dq2mc_ft.classical.dqmc.walker import DRIFT_TOLERANCE, Walker
from dq2mc_ft.classical.exact.action_matrix import action_matrix, weight_phase
from dq2mc_ft.classical.exact.wick import estimator
from dq2mc_ft.models.hamiltonian import Hopping, Model, OnSiteVertex, hubbard
from dq2mc_ft.models.lattice import Lattice
from dq2mc_ft.models.problem import Problem

DIAGONAL = [Hopping(step, 0.3) for step in ((1, 1), (-1, -1))]
TRIANGULAR = Model(Lattice((6, 6)), [*hubbard((6, 6), U=4).hoppings, *DIAGONAL], [OnSiteVertex(4)])
MODELS = {
    "site": hubbard([1], U=4, periodic=False),
    "ring": hubbard([5], U=4, mu=0.4),
    "open": hubbard([5, 7], U=-4, mu=-0.5, periodic=False),
    "cube": hubbard([4, 2, 4], U=6),
    "triangular": TRIANGULAR,
}


@pytest.mark.parametrize("name", MODELS)
def test_the_propagator_is_exact_and_factored_only_where_it_can_be(name):
    outer, inner = propagator(MODELS[name], 0.3)
    exact = scipy.linalg.expm(-0.3 * MODELS[name].kinetic_matrix())
    assert np.kron(outer, inner) == pytest.approx(exact, abs=1e-13)
    assert (len(outer) > 1) == (name in ("open", "cube"))


@pytest.mark.parametrize("name", MODELS)
def test_the_complex_chain_carries_the_inverse_of_the_action_matrix(name):
    problem, rng = Problem(MODELS[name], 7, 0.2), np.random.default_rng(1)
    fields, n = new_walker(problem, "complex", rng).fields, problem.model.n_sites
    walker = Walker(slices_of(problem, "complex"), fields, interval=3)
    meter = Meter(walker.slices, symmetric=False, reweighted=False)
    for _ in range(2):
        walker.sweep(rng)
        assert walker.drift < 1e-10
        matrix = action_matrix(problem, fields.ravel())
        inverse = np.linalg.inv(matrix)
        assert walker.greens[0] == pytest.approx(inverse[:n, :n], abs=1e-10)
        assert np.exp(walker.log_dets[0]) == pytest.approx(np.linalg.det(matrix))
        assert walker.phase == pytest.approx(complex(weight_phase(problem, fields.ravel())))
        walker.survey(meter)
        names = "density", "double-occupancy", "kinetic-energy"
        expected = [float(estimator(problem, name, (), inverse).real) for name in names]
        assert meter.take()[:3] == pytest.approx(expected, abs=1e-10)


def real_weight(problem, fields):
    """From the textbook decoupling, with both spins multiplied out."""
    exponent = np.arccosh(np.exp(problem.dtau * abs(problem.U) / 2))
    step = scipy.linalg.expm(-problem.dtau * problem.model.kinetic_matrix())
    weight = 1.0 if problem.U > 0 else np.exp(-exponent * fields.sum())
    for spin in (1, -1 if problem.U > 0 else 1):
        product = np.eye(len(step))
        for row in fields:
            product = np.exp(spin * exponent * row)[:, None] * step @ product
        weight *= np.linalg.det(np.eye(len(step)) + product)
    return weight


@pytest.mark.parametrize("name", MODELS)
def test_real_sweeps_make_the_flips_that_whole_determinants_would(name):
    problem = Problem(MODELS[name], 3, 0.25)
    walker = new_walker(problem, "real", np.random.default_rng(2))
    fields = walker.fields.astype(int)
    for direction in (1, -1):
        draws = np.random.default_rng(direction + 1).random(fields.shape)
        weight = real_weight(problem, fields)
        for place in list(np.ndindex(fields.shape))[::direction]:
            fields[place] *= -1
            if abs((proposed := real_weight(problem, fields)) / weight) > draws[place]:
                weight = proposed
            else:
                fields[place] *= -1
        walker.sweep(np.random.default_rng(direction + 1))
        assert np.array_equal(walker.fields, fields)
        assert walker.phase == pytest.approx(np.sign(weight))


@pytest.mark.parametrize("field", ["real", "complex"])
def test_scales_beyond_a_doubles_range_against_high_precision(field):
    problem = Study(size=3, U=-8, mu=2, beta=300, dtau=0.5).problem
    rng = np.random.default_rng(3)
    walker = new_walker(problem, field, rng)
    walker.sweep(rng)
    step = scipy.linalg.expm(-problem.dtau * problem.model.kinetic_matrix())
    with mpmath.workdps(1400):
        product = mpmath.eye(3)
        for row in np.exp(walker.slices.exponents[0] * walker.fields):
            product = mpmath.matrix((row[:, None] * step).tolist()) * product
        assert mpmath.norm(product) > mpmath.mpf(10) ** 309
        exact = np.array(((mpmath.eye(3) + product) ** -1).tolist(), dtype=complex)
    assert walker.greens[0] == pytest.approx(exact, abs=1e-8)


@pytest.mark.parametrize("field", ["real", "complex"])
def test_stable_at_beta_20_and_u_8_on_6x6(field):
    problem, rng = Study(size="6x6", U=8, beta=20, dtau=0.1).problem, np.random.default_rng(4)
    walker = new_walker(problem, field, rng)
    for _ in range(10):
        walker.sweep(rng)
        assert walker.drift < 1e-5
    careful = Walker(walker.slices, walker.fields, interval=1)
    assert walker.greens == pytest.approx(careful.greens, abs=1e-7)


def test_drift_shortens_an_interval_that_is_too_long():
    problem, rng = Study(size="4x4", U=8, beta=6, dtau=0.1).problem, np.random.default_rng(5)
    fields = new_walker(problem, "real", rng).fields
    walker = Walker(slices_of(problem, "real"), fields, interval=20)
    drifts = []
    for _ in range(12):
        walker.sweep(rng)
        drifts.append(walker.drift)
    assert drifts[0] > 100 * DRIFT_TOLERANCE > 100 * drifts[-1] and walker.interval < 15
