"""The field-controlled vertex."""

from collections.abc import Callable

import numpy as np
from attrs import frozen
from qualtran.bloqs.basic_gates import CNOT, CZ, Hadamard, ZGate
from qualtran.bloqs.mcmt import And

from dq2mc_ft.bloqs.calls import Calls, and_pairs, rz_if
from dq2mc_ft.bloqs.circuit import Circuit, Qubit, Qubits
from dq2mc_ft.bloqs.fields import Fields, index_bits
from dq2mc_ft.bloqs.rotation import DEFAULT_EPS
from dq2mc_ft.bloqs.stage import Stage
from dq2mc_ft.symbolic import Count, Real, bits


def _unary_iteration(
    circuit: Circuit,
    control: Qubit,
    index: Qubits,
    shape: tuple[int, ...],
    visit: Callable[[Qubit, int], None],
) -> None:
    """Call `visit(flag, j)` for each grid point j, with `flag` = control ∧ (index = j).

    The tree has one leaf a point, so N − 1 Ands at any size. An unused index acts as a used one.
    """
    digits = [(axis, 1 << k) for axis, n in enumerate(shape) for k in reversed(range(bits(n)))]

    def descend(flag: Qubit, depth: int, point: tuple[int, ...]) -> None:
        if depth == len(digits):
            visit(flag, int(np.ravel_multi_index(point, shape)))
            return
        axis, weight = digits[depth]
        if point[axis] + weight >= shape[axis]:
            descend(flag, depth + 1, point)
            return
        branch, pair = Qubit(), [flag, index[depth]]
        circuit.add(And(1, 0), ctrl=pair, target=branch)
        descend(branch, depth + 1, point)
        circuit.cnot(flag, branch)
        descend(branch, depth + 1, (*point[:axis], point[axis] + weight, *point[axis + 1 :]))
        circuit.add(And().adjoint(), ctrl=pair, target=branch)

    descend(control, 0, (0,) * len(shape))


@frozen(cache_hash=True)
class FieldLookup(Stage):
    """Flip `target` if the field at `index` is −1.

    The target, in the X basis, controls the iteration. Each leaf is then a CZ, not a Toffoli.
    """

    fields: Fields

    controllable = False

    def registers(self) -> dict[str, Count]:
        return {"fields": self.fields.n_qubits, "index": index_bits(self.fields.shape), "target": 1}

    def write(self, circuit: Circuit) -> None:
        (target,) = circuit["target"]
        qubit_of = self.fields.qubit_of()

        def kick_back(flag: Qubit, point: int) -> None:
            if point in qubit_of:
                circuit.add(CZ(), q1=flag, q2=circuit["fields"][qubit_of[point]])
            if point in self.fields.negative:
                circuit.each(ZGate(), flag)

        circuit.each(Hadamard(), target)
        _unary_iteration(circuit, target, circuit["index"], self.fields.shape, kick_back)
        circuit.each(Hadamard(), target)

    def calls(self, controlled: bool) -> Calls:
        forks = self.fields.n_st - 1
        leaves = [(CZ(), self.fields.n_flippable), (ZGate(), len(self.fields.negative))]
        return [(Hadamard(), 2), *and_pairs(forks), (CNOT(), forks), *leaves]

    def work_qubits(self, controlled: bool) -> Count:
        return index_bits(self.fields.shape)


@frozen(cache_hash=True)
class Vertex(Stage):
    """|Φ, j⟩ → e^{iλΦ_j} |Φ, j⟩: look the field up, rotate once, and look it up again.

    Args:
        fields: The grid, and which fields are qubits.
        angle: λ.
        rotation_eps: The precision of each rotation.
        split: For two replicas side by side, on a last axis of length 2: they have the angles
            λ + split and λ − split.

    Registers:
        fields: The active fields.
        index: The space-time point j.
    """

    fields: Fields
    angle: Real
    rotation_eps: Real = DEFAULT_EPS
    split: Real | None = None

    def registers(self) -> dict[str, Count]:
        return {"fields": self.fields.n_qubits, "index": index_bits(self.fields.shape)}

    def write(self, circuit: Circuit) -> None:
        lookup = FieldLookup(self.fields)
        with circuit.work(1) as (field,):
            circuit.add(lookup, fields=circuit["fields"], index=circuit["index"], target=field)
            circuit.rz_if(circuit.control, field, -2 * self.angle, self.rotation_eps)
            if self.split is not None:
                replica = circuit["index"][-1]
                circuit.cnot(replica, field)
                circuit.rz_if(circuit.control, field, -2 * self.split, self.rotation_eps)
                circuit.cnot(replica, field)
            circuit.add(lookup, fields=circuit["fields"], index=circuit["index"], target=field)

    def calls(self, controlled: bool) -> Calls:
        rotation = rz_if(controlled, self.rotation_eps)
        second = [] if self.split is None else [(CNOT(), 2), *rotation]
        return [(FieldLookup(self.fields), 2), *rotation, *second]

    def work_qubits(self, controlled: bool) -> Count:
        return 1 + FieldLookup(self.fields).work_qubits(False)
