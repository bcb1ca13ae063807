"""U_M: the action matrix, as a linear combination of two terms."""

import math

from attrs import evolve, frozen

from dq2mc_ft.bloqs.calls import Calls, and_pairs
from dq2mc_ft.bloqs.chain import Chain
from dq2mc_ft.bloqs.circuit import Circuit, partition
from dq2mc_ft.bloqs.encoding import Encoding
from dq2mc_ft.bloqs.fields import Fields, index_bits
from dq2mc_ft.bloqs.kinetic import KineticPropagator
from dq2mc_ft.bloqs.phase_gradient import PhaseGradient
from dq2mc_ft.bloqs.rotation import ANY_ANGLE, DEFAULT_EPS, Rotation
from dq2mc_ft.bloqs.time_shift import TimeShift
from dq2mc_ft.bloqs.vertex import Vertex
from dq2mc_ft.errors import InputError
from dq2mc_ft.models.problem import Problem
from dq2mc_ft.symbolic import Count, Real, bits, maximum, settle


def weigh_terms(second_weight: float, eps: Real) -> Rotation:
    """The rotation that selects two terms with the weights 1 and `second_weight`."""
    return Rotation(2 * math.atan(math.sqrt(second_weight)), eps, "y")


@frozen(cache_hash=True)
class ActionMatrix(Encoding):
    """Encodes M_Φ = 1 + (time shift)·(vertex)·e^{−ΔτK}, with α_M = 1 + α_T.

    This is M itself, not the paper's U_shift† M, whose inverse is not the Green's function.

    Args:
        kinetic: U_T.
        vertex: The vertex, on the same lattice.
        rotation_eps: The precision of the two rotations that weigh the terms.
        paired: Let a QSVT merge each call with the adjoint that follows, to share one lookup.
            The vertex's rotation then has `rotation_eps` too.

    Registers:
        system: The active fields, the slice and the site.
        ancilla: The qubit that selects a term, and U_T's ancilla.

    References:
        Wang, Banerjee and Chowdhury, arXiv:2608.28742, App. A 1.
    """

    kinetic: KineticPropagator
    vertex: Vertex
    rotation_eps: Real = DEFAULT_EPS
    paired: bool = False

    absorbs_rotations = True

    def __attrs_post_init__(self) -> None:
        size = tuple(chain.length for chain in self.kinetic.chains)
        if size != self.shape[1:]:
            raise InputError(
                f"kinetic has size {size} and vertex has {self.shape[1:]}: use one lattice."
            )

    @classmethod
    def for_problem(
        cls, problem: Problem, tolerance: Real = 1e-12, rotation_eps: Real = DEFAULT_EPS
    ) -> "ActionMatrix":
        """U_M with every field a qubit, and an error of at most `tolerance`·α from long steps."""
        kinetic = KineticPropagator.for_problem(problem, tolerance, rotation_eps)
        vertex = Vertex(Fields(problem.shape), problem.field_angle, rotation_eps)
        return cls(kinetic, vertex, rotation_eps)

    def with_fields(self, fields: Fields) -> "ActionMatrix":
        """The same matrix, with some of the fields classical."""
        return evolve(self, vertex=evolve(self.vertex, fields=fields))

    def conjugate(self) -> "ActionMatrix":
        """The encoding of conj(M). K is real, so only λ changes sign."""
        split = None if self.vertex.split is None else -self.vertex.split
        return evolve(self, vertex=evolve(self.vertex, angle=-self.vertex.angle, split=split))

    def beside(self, angle: float) -> "ActionMatrix":
        """M ⊕ M′, where M′ has another λ and its own fields. A new last axis tells them apart."""
        pair = Chain(2, 0.0, True, 0.0)
        mean, split = (self.vertex.angle + angle) / 2, (self.vertex.angle - angle) / 2
        return evolve(
            self,
            kinetic=evolve(self.kinetic, chains=(*self.kinetic.chains, pair)),
            vertex=evolve(self.vertex, fields=Fields((*self.shape, 2)), angle=mean, split=split),
        )

    @property
    def shape(self) -> tuple[Count, ...]:
        return self.vertex.fields.shape

    @property
    def time_shift(self) -> TimeShift:
        return TimeShift(self.shape[0])

    @property
    def alpha(self) -> Real:
        return 1 + self.kinetic.alpha

    @property
    def system_bitsize(self) -> Count:
        return self.vertex.fields.n_qubits + index_bits(self.shape)

    @property
    def ancilla_bitsize(self) -> Count:
        return 1 + self.kinetic.ancilla_bitsize

    @property
    def approximation_error(self) -> Real:
        own = self.n_roundings - self.kinetic.n_roundings
        return settle(self.kinetic.approximation_error + self.alpha * own * self.rotation_eps)

    @property
    def n_roundings(self) -> Count:
        """The absorbed rotations and tables of one call."""
        in_vertex = self.paired * (1 + (self.vertex.split is not None))
        return 2 + in_vertex + self.kinetic.n_roundings

    @property
    def gradient(self) -> PhaseGradient:
        """The state that U_T needs, if any. A lone call prepares it; paired calls share one."""
        return PhaseGradient(self.kinetic.resource_bitsize, self.vertex.rotation_eps)

    def write(self, circuit: Circuit) -> None:
        fields, index = partition(circuit["system"], self.vertex.fields.n_qubits)
        time, site = partition(index, bits(self.shape[0]))
        term, *steps = circuit["ancilla"]
        weigh = weigh_terms(self.kinetic.alpha, self.rotation_eps)
        conditions = [*circuit["ctrl"], term]
        circuit.each(weigh, term)
        with circuit.matching(conditions, [1] * len(conditions)) as on:
            with self.gradient.held(circuit) as resource:
                circuit.add_if(on, self.kinetic, system=site, ancilla=steps, resource=resource)
            circuit.add_if(on, self.vertex, fields=fields, index=index)
            circuit.add_if(on, self.time_shift, slice=time)
        circuit.each(weigh.adjoint(), term)

    def calls(self, controlled: bool) -> Calls:
        return [
            (Rotation(ANY_ANGLE, self.rotation_eps, "y"), 2),
            *and_pairs(int(controlled)),
            *self.gradient.held_calls(),
            *((part.controlled(), 1) for part in (self.kinetic, self.vertex, self.time_shift)),
        ]

    def work_qubits(self, controlled: bool) -> Count:
        hopping = self.kinetic.resource_bitsize + self.kinetic.work_qubits(True)
        others = (part.work_qubits(True) for part in (self.vertex, self.time_shift))
        return int(controlled) + maximum(hopping, *others)
