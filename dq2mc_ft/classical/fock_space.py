"""Trotterised thermal averages in the many-body Hilbert space, with no auxiliary fields."""

import functools
from typing import TypeAlias

import numpy as np
import scipy.linalg
import scipy.sparse
from numpy.typing import NDArray

from dq2mc_ft.errors import InputError, TooLargeError, require_type
from dq2mc_ft.models.problem import Problem

MAX_FOCK_SITES = 5
MAX_FOCK_SLICES = 100

Operator: TypeAlias = scipy.sparse.csr_array


def _annihilators(n_modes: int) -> list[Operator]:
    """Jordan-Wigner."""
    lower, parity = np.array([[0.0, 1.0], [0.0, 0.0]]), np.diag([1.0, -1.0])
    factors = ([parity] * k + [lower] + [np.eye(2)] * (n_modes - k - 1) for k in range(n_modes))
    return [Operator(functools.reduce(scipy.sparse.kron, map(Operator, row))) for row in factors]


class FockSpace:
    """Averages under the slice e^{−ΔτH_U} e^{−ΔτH_K}, measured between slices.

    The interaction is the true one, so this agrees with field sums at the exact coupling only.

    Args:
        problem: At most 5 sites.
        symmetric: Use the slice e^{−ΔτH_K/2} e^{−ΔτH_U} e^{−ΔτH_K/2}, as most DQMC codes do.
    """

    def __init__(self, problem: Problem, *, symmetric: bool = False) -> None:
        require_type("problem", problem, Problem, "pass study.problem")
        n_sites = problem.model.n_sites
        if n_sites > MAX_FOCK_SITES or problem.n_slices > MAX_FOCK_SLICES:
            raise TooLargeError(
                f"Fock space has 4^{n_sites} states on {problem.n_slices} slices here. "
                f"Use at most {MAX_FOCK_SITES} sites and {MAX_FOCK_SLICES} slices."
            )
        self.problem = problem
        modes = _annihilators(2 * n_sites)
        self._up, self._down = modes[:n_sites], modes[n_sites:]
        self._n_up = [c.T @ c for c in self._up]
        self._n_down = [c.T @ c for c in self._down]
        interaction = problem.U * sum(
            (up.diagonal() - 0.5) * (down.diagonal() - 0.5)
            for up, down in zip(self._n_up, self._n_down, strict=True)
        )
        kinetic = self._one_body(problem.model.kinetic_matrix()).toarray()
        half = scipy.linalg.expm(-problem.dtau * kinetic / 2)
        vertex = np.exp(-problem.dtau * interaction)[:, None]
        step = half @ (vertex * half) if symmetric else vertex * (half @ half)
        growth = np.abs(np.linalg.eigvals(step)).max()  # Divided out, so that powers stay finite.
        self._powers = [np.eye(len(step))]
        for _ in range(problem.n_slices):
            self._powers.append(step @ self._powers[-1] / growth)
        self._trace = np.trace(self._powers[-1])
        self.log_partition_function = float(np.log(self._trace) + problem.n_slices * np.log(growth))

    def _one_body(self, matrix: NDArray[np.float64]) -> Operator:
        return sum(
            matrix[i, j] * (spin[i].T @ spin[j])
            for spin in (self._up, self._down)
            for i, j in np.ndindex(matrix.shape)
        )

    def _per_site(self, operator: Operator) -> complex:
        total = np.trace(operator @ self._powers[-1]) / self._trace
        return complex(total / self.problem.model.n_sites)

    def _correlator(
        self, local: list[Operator], momentum: tuple[int, ...], fermionic: bool = False
    ) -> complex:
        """(1/N_st) Σ e^{iq(r−r′) + iω(τ−τ′)} ⟨T O_r(τ) O†_r′(τ′)⟩."""
        lattice, n_slices = self.problem.model.lattice, self.problem.n_slices
        waves = np.exp(2j * np.pi * lattice.coordinates() @ np.divide(momentum[1:], lattice.size))
        mode: Operator = sum(wave * operator for wave, operator in zip(waves, local, strict=True))
        frequency = 2 * np.pi * (momentum[0] + fermionic / 2) / n_slices
        total = sum(
            np.exp(1j * frequency * lag)
            * np.sum((mode @ self._powers[lag]).T * (mode.conj().T @ self._powers[n_slices - lag]))
            for lag in range(n_slices)
        )
        return complex(total / self._trace / lattice.n_cells)

    def af_structure_factor(self) -> float:
        """(1/N_s) Σ ±⟨SᶻSᶻ⟩ at equal times, with S = σ/2 and the sign alternating on every axis."""
        signs = 1 - 2 * (self.problem.model.lattice.coordinates().sum(axis=1) % 2)
        spins = zip(signs, self._n_up, self._n_down, strict=True)
        moment: Operator = sum(sign * (up - down) / 2 for sign, up, down in spins)
        return self._per_site(moment @ moment).real

    def observable(self, name: str, momentum: tuple[int, ...] | None = None) -> complex:
        """One of the physical observables, at (Matsubara index, *q)."""
        model = self.problem.model
        momentum = momentum or (0,) * len(self.problem.shape)
        spins = list(zip(self._n_up, self._n_down, strict=True))
        match name:
            case "density":
                return self._per_site(sum(up + down for up, down in spins))
            case "double-occupancy":
                return self._per_site(sum(up @ down for up, down in spins))
            case "kinetic-energy":
                hopping = model.kinetic_matrix() + model.mu * np.eye(model.n_sites)
                return self._per_site(self._one_body(hopping))
            case "spin":
                return self._correlator([up - down for up, down in spins], momentum)
            case "charge":
                one = scipy.sparse.eye_array(len(self._powers[0]))
                return self._correlator([up + down - one for up, down in spins], momentum)
            case "pair":
                pairs = [down @ up for up, down in zip(self._up, self._down, strict=True)]
                return self._correlator(pairs, momentum)
            case "greens":
                return self._correlator(self._up, momentum, fermionic=True)
        raise InputError(f"observable = {name!r} is no Fock-space operator: use a field sum.")
