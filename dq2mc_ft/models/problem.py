"""A model at a temperature, cut into time slices and decoupled by one Ising field a site."""

import math

from attrs import frozen

from dq2mc_ft.errors import InputError
from dq2mc_ft.models.hamiltonian import Model


@frozen
class Problem:
    """What DQMC samples: p_Φ ∝ |det M_Φ|², with B_l = diag(e^{iλΦ_l}) e^{−ΔτK}.

    U > 0 is decoupled in the density channel and U < 0 in the spin channel, so the vertex is
    unitary either way.

    Args:
        model: The Hamiltonian, with one orbital and one vertex.
        n_slices: L_T.
        dtau: Δτ.
        coupling: "exact" for cos λ = e^{−Δτ|U|/2}, or "paper" for λ = √(Δτ|U|).
    """

    model: Model
    n_slices: int
    dtau: float
    coupling: str = "exact"

    def __attrs_post_init__(self) -> None:
        if self.model.n_orbitals != 1 or len(self.model.vertices) != 1:
            raise InputError(
                f"The model has {self.model.n_orbitals} orbitals and {len(self.model.vertices)} "
                "vertices a cell: only one of each can be decoupled."
            )

    @property
    def beta(self) -> float:
        return self.n_slices * self.dtau

    @property
    def U(self) -> float:
        return self.model.vertices[0].U

    @property
    def n_st(self) -> int:
        """The number of fields, and the dimension of M."""
        return self.n_slices * self.model.n_sites

    @property
    def shape(self) -> tuple[int, ...]:
        """The space-time grid, time first. Fields and matrix indices follow its row-major order."""
        return (self.n_slices, *self.model.lattice.size)

    @property
    def field_angle(self) -> float:
        """λ."""
        strength = self.dtau * abs(self.U)
        if self.coupling == "paper":
            return math.sqrt(strength)
        return math.atan2(math.sqrt(-math.expm1(-strength)), math.exp(-strength / 2))

    @property
    def down_is_conjugate(self) -> bool:
        """G↓ = conj(G↑) in the spin channel; G↓ = G↑ in the density channel."""
        return self.U < 0

    @property
    def sign_free(self) -> bool:
        """Whether symmetry makes |det M|² the true weight. If not, it is the phase-quenched one."""
        return self.U <= 0 or self.model.is_particle_hole_symmetric()
