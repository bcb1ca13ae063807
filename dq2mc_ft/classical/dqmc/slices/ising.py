"""The Hubbard model with real hoppings at a temperature, which has the fast loops."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from dq2mc_ft.classical.compiled import Matrix
from dq2mc_ft.classical.dqmc.slices.base import Slices, Values, hirsch_coupling
from dq2mc_ft.classical.dqmc.slices.ising_loops import apply_slices, cross_slices
from dq2mc_ft.classical.dqmc.slices.propagator import propagator
from dq2mc_ft.classical.dqmc.staggering import sublattice_signs
from dq2mc_ft.models.problem import Problem

_LEAST_METROPOLIS_EXPONENT = 0.35


class IsingSlices(Slices):
    """B = diag(e^{as}) e^{−ΔτK}, for a field s = ±1 on each site.

    The complex field is the circuits'. The real one has cosh a = 1/cos λ: the same model. With two
    flavours the weight is det↑ det↓. With one it is det² e^{−aΣs}, or its modulus if sign-free.

    Attributes:
        exponents: a, for each flavour.
    """

    most_growth = 16.0

    def __init__(self, problem: Problem, field: str) -> None:
        self.problem = problem
        self.exponents: Matrix
        if problem.U and (problem.U > 0) == (field == "real"):  # The field couples to the spin.
            self.mirror = sublattice_signs(problem.model.kinetic_matrix())
        elif problem.U < 0:  # It is real, and couples to the charge.
            self.pair_signs = sublattice_signs(problem.model.kinetic_matrix())
        if field == "complex":
            self.exponents = np.array([1j * problem.field_angle])
            self.sign_free, self.conjugate = problem.sign_free, problem.down_is_conjugate
        else:
            self.sign_free = problem.U <= 0 or self.mirror is not None
            strength = hirsch_coupling(problem, problem.field_angle)
            self.exponents = np.array([strength] if self.sign_free else [strength, -strength])
        self.n_flavours, self.kind = len(self.exponents), self.exponents.dtype
        self.vertex_growth = 1.2 * abs(self.exponents[0].real)
        # At weak coupling Metropolis accepts nearly all flips, so each sweep would undo the last.
        self._heat_bath = abs(self.exponents[0].real) < _LEAST_METROPOLIS_EXPONENT
        self._step, self._back = (propagator(problem.model, t * problem.dtau) for t in (1, -1))
        self._vertices = np.exp(np.outer(self.exponents, [0, 1, -1]))
        changes = np.outer([2, -2], self.exponents)
        self._flip_factors = np.column_stack([np.expm1(changes), np.exp(-changes.sum(axis=1))])
        n_sites = problem.model.n_sites
        self._orders = np.arange(n_sites)[::-1].copy(), np.arange(n_sites)
        self._delay = 16 if n_sites < 48 else 32 if n_sites < 200 else 64

    def random_fields(self, rng: np.random.Generator) -> NDArray[np.int8]:
        shape = self.problem.n_slices, self.problem.model.n_sites
        return (1 - 2 * rng.integers(2, size=shape)).astype(np.int8)

    def log_scalar(self, values: Values) -> complex:
        return complex(-self.exponents.sum() * values.sum())

    def applied(self, matrices: Matrix, values: Values, transposed: bool = False) -> Matrix:
        return apply_slices(matrices, values, self._vertices, self._step, transposed)

    def applied_dual(self, matrices: Matrix, values: Values) -> Matrix:
        return apply_slices(matrices, -values, self._vertices, self._back, False)

    def real_exponents(self, values: Values) -> NDArray[np.float64]:
        return np.asarray(self.exponents[0].real * values)

    def negated(self, values: Values) -> Values:
        return -values

    def cross(
        self, greens: Matrix, values: Values, forward: bool, draws: Matrix, history: Matrix
    ) -> NDArray[np.complex128]:
        thresholds = draws / (1 - draws) if self._heat_bath else draws
        proposals = self._orders[forward], self._delay, thresholds
        tables = self._vertices, self._flip_factors, self._step, self._back
        arguments: tuple[Any, ...] = *proposals, *tables, history
        return cross_slices(greens, values, forward, *arguments)
