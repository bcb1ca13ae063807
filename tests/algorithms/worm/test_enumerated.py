"""One G serves every rotation in time. Here each configuration is inverted on its own."""

import functools

import numpy as np
import pytest

from dq2mc_ft import Study
from dq2mc_ft.algorithms.worm.enumerated import Enumeration
from dq2mc_ft.classical import field_sum
from dq2mc_ft.classical.exact import wick
from dq2mc_ft.classical.exact.action_matrix import action_matrix
from dq2mc_ft.classical.exact.cofactor import field_row

DIMER = Study(size=2, boundary="open", U=4, beta=1, dtau=0.25)
CASES = {
    "four slices": DIMER,
    "complex and doped": Study(size=3, U=-3, mu=0.4, twist=0.1, beta=0.75, dtau=0.25),
    "three nodes": DIMER.replace(U=0, vertices=[{"g": -2, "V": [1]}], nodes=3, beta=0.5),
    "projection": DIMER.replace(projector=True),
}


@pytest.mark.parametrize("study", CASES.values(), ids=CASES)
def test_every_configuration_has_its_own_figures(study):
    problem, close = study.problem, functools.partial(np.testing.assert_allclose, atol=1e-10)
    listed = Enumeration(problem)
    matrices = action_matrix(problem, listed.digits)
    greens = np.linalg.inv(matrices)
    close(field_sum(problem).singular_values[listed.indices], np.linalg.svd(matrices)[1])
    for point in range(problem.n_fields):
        row = field_row(problem, point)
        close(listed.diagonals[:, point], greens @ row @ row.conj())
        close(listed.column_norms[:, point], np.linalg.norm(greens @ row, axis=1) ** 2)
    for name in ("spin", "pair", "greens", "kinetic-energy"):
        estimator = functools.partial(wick.estimator, problem, name, (1, 1))
        close(listed.of_greens(estimator), estimator(greens))
