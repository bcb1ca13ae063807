"""A model at a temperature or under a projection, cut into time slices and decoupled."""

import functools
import math

from attrs import frozen

from dq2mc_ft.models.hamiltonian import Model, OnSiteVertex
from dq2mc_ft.models.layers import (
    Layer,
    hubbard_angle,
    hubbard_layer,
    spins_are_conjugate,
    square_layer,
)
from dq2mc_ft.models.symmetry import NO_CONDITION, sign_free_reason
from dq2mc_ft.models.trial import Trial


@frozen
class Problem:
    """What DQMC samples: p_Φ ∝ (Π weights) |det M_Φ|², with B_l = V_last ⋯ V_first e^{−ΔτK}.

    A configuration is `n_digits` values ±1, ordered by slice, cell, vertex and digit, with the
    highest digit first and +1 for the bit 0. For the Hubbard model with real hoppings
    B_l = diag(e^{iλΦ_l}) e^{−ΔτK}: U > 0 is decoupled in the density channel and U < 0 in the spin
    channel, so the vertex is unitary either way.

    Args:
        model: The Hamiltonian.
        n_slices: L_T.
        dtau: Δτ.
        coupling: "exact" for cos λ = e^{−Δτ|U|/2}, or "paper" for λ = √(Δτ|U|).
        nodes: Of the Gauss-Hermite quadrature of each vertex but the Hubbard term.
        trial: The state that is projected, or None for a thermal average.

    Raises:
        InputError: If no decoupling makes the down spin equal or conjugate to the up spin.
    """

    model: Model
    n_slices: int
    dtau: float
    coupling: str = "exact"
    nodes: int = 2
    trial: Trial | None = None

    def __attrs_post_init__(self) -> None:
        self.down_is_conjugate  # noqa: B018

    @property
    def beta(self) -> float:
        return self.n_slices * self.dtau

    @property
    def U(self) -> float:
        """Of the Hubbard term, or 0 if there is none."""
        return next((v.U for v in self.model.vertices if isinstance(v, OnSiteVertex)), 0.0)

    @property
    def shape(self) -> tuple[int, ...]:
        """The grid of M's index, row-major: time blocks, cells, and orbitals if above one."""
        model = self.model
        blocks = self.n_slices if self.trial is None else self.n_slices + 2
        return (blocks, *model.lattice.size, *[model.n_orbitals] * (model.n_orbitals > 1))

    @property
    def measured_shape(self) -> tuple[int, ...]:
        """The grid that observables sum over: in a projection, the middle block alone."""
        return self.shape if self.trial is None else (1, *self.shape[1:])

    @property
    def n_st(self) -> int:
        """The dimension of M."""
        return math.prod(self.shape)

    @property
    def n_fields(self) -> int:
        return self.n_slices * self.model.lattice.n_cells * len(self.model.vertices)

    @property
    def digits_per_field(self) -> int:
        return (self.nodes - 1).bit_length()

    @property
    def n_digits(self) -> int:
        return self.n_fields * self.digits_per_field

    @property
    def field_angle(self) -> float:
        """λ, if the problem `is_ising`."""
        return hubbard_angle(self.U, self.dtau, self.coupling)

    @functools.cached_property
    def layers(self) -> tuple[Layer, ...]:
        """One for each vertex of a cell, in the order in which they act."""
        rows, n_orbitals = 2**self.digits_per_field, self.model.n_orbitals
        return tuple(
            hubbard_layer(v, n_orbitals, self.dtau, self.coupling, rows, self.down_is_conjugate)
            if isinstance(v, OnSiteVertex)
            else square_layer(v, self.dtau, self.nodes, rows)
            for v in self.model.vertices
        )

    @functools.cached_property
    def is_ising(self) -> bool:
        """Whether each site and slice has one field e^{iλΦ}, and there is no other."""
        on_every_orbital = tuple(OnSiteVertex(self.U, a) for a in range(self.model.n_orbitals))
        is_unitary = self.U >= 0 or self.down_is_conjugate
        return self.model.vertices == on_every_orbital and self.nodes == 2 and is_unitary

    @property
    def is_real(self) -> bool:
        """Whether K and any trial state are. The vertices may not be."""
        return self.model.is_real and (self.trial is None or self.trial.is_real)

    @property
    def lightest_weight(self) -> float:
        """Of a value that some field can take."""
        return min(weight for layer in self.layers for weight in layer.weights if weight > 0)

    @property
    def is_free(self) -> bool:
        """Whether there is no interaction."""
        return not any(v.U if isinstance(v, OnSiteVertex) else v.g for v in self.model.vertices)

    @property
    def has_free_fermi_level(self) -> bool:
        """Whether μ is as good for K alone. A projection's is chosen for the interacting model."""
        if self.trial is None or self.is_free:
            return True
        return self.is_ising and self.model.is_particle_hole_symmetric()

    @functools.cached_property
    def down_is_conjugate(self) -> bool:
        """G↓ = conj(G↑) if so, and otherwise G↓ = G↑."""
        return spins_are_conjugate(self.model, self.trial is None or self.trial.is_real)

    @functools.cached_property
    def sign_reason(self) -> str:
        """Which sufficient condition for positive weights holds, or that none does."""
        reason = sign_free_reason(self.model, self.layers, self.trial, self.down_is_conjugate)
        return reason or NO_CONDITION

    @property
    def sign_free(self) -> bool:
        """Whether symmetry makes p_Φ the true weight. If not, it is the phase-quenched one."""
        return self.sign_reason != NO_CONDITION
