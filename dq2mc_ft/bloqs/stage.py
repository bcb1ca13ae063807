"""The base of every bloq here: one circuit, and closed forms for what it costs."""

import abc
import functools
from typing import Any, ClassVar, TypeVar

from attrs import frozen
from qualtran import (
    AddControlledT,
    Bloq,
    CompositeBloq,
    CtrlSpec,
    DecomposeTypeError,
    Signature,
)
from qualtran.bloqs.mcmt.specialized_ctrl import get_ctrl_system_1bit_cv_from_bloqs
from qualtran.resource_counting import CostKey, QubitCount, SympySymbolAllocator

from dq2mc_ft.bloqs.calls import Calls
from dq2mc_ft.bloqs.circuit import Circuit
from dq2mc_ft.bloqs.rotation import Rotation
from dq2mc_ft.errors import TooLargeError
from dq2mc_ft.symbolic import Count, Real, has_symbols, settle, wide

MAX_DECOMPOSITION_SIZE = 200_000
"""The most sub-bloqs and qubits, together, in one level of a decomposition."""

_Kind = TypeVar("_Kind")


class Stage(Bloq):
    """A bloq whose counts are declared, so that it is costed without being decomposed.

    A subclass writes its circuit in `write` and declares the same circuit in `calls` and
    `work_qubits`. If it is `controllable`, those three also describe its controlled form. Its
    adjoint follows from them.

    A rotation on an encoding's ancilla is *absorbed*: however it is synthesised, the circuit is an
    exact encoding of a slightly different matrix, so its error joins the approximation error and
    does not grow with the calls. Any other rotation is *stray*, and its errors add call by call.
    """

    absorbs_rotations: ClassVar[bool] = False
    """Whether the rotations that this stage calls directly are absorbed."""

    @property
    def controllable(self) -> bool:
        return True

    @abc.abstractmethod
    def registers(self) -> dict[str, Count]:
        """The size of each register."""

    @abc.abstractmethod
    def write(self, circuit: Circuit) -> None:
        """Append the gates."""

    @abc.abstractmethod
    def calls(self, controlled: bool) -> Calls:
        """The callees of `write`, with angles and control values left open."""

    @abc.abstractmethod
    def work_qubits(self, controlled: bool) -> Count:
        """The most qubits borrowed at one time beyond the registers; all return to |0⟩."""

    @property
    def overlapped_toffolis(self) -> Count:
        """Those of its own Toffolis that share a layer with an earlier one."""
        return 0

    @property
    def qubits(self) -> Count:
        """Registers and work qubits."""
        return sum(self.registers().values()) + self.work_qubits(False)

    @property
    def signature(self) -> Signature:
        return Signature.build(**{name: n for name, n in self.registers().items() if n != 0})

    def decompose_bloq(self) -> CompositeBloq:
        size = self.qubits + sum(count for _, count in self.calls(False))
        if has_symbols(size):
            raise DecomposeTypeError(f"{self} is symbolic: substitute numbers to decompose it.")
        if size > MAX_DECOMPOSITION_SIZE:
            raise TooLargeError(
                f"{self} has {wide(size).evalf(3)} sub-bloqs and qubits; at most "
                f"{MAX_DECOMPOSITION_SIZE:,} are written out. Use a smaller instance, or its "
                "call graph, which works at any size."
            )
        circuit = Circuit(self.signature)
        self.write(circuit)
        return circuit.to_composite()

    def build_call_graph(self, ssa: SympySymbolAllocator) -> dict[Bloq, Count]:
        counts: dict[Bloq, Count] = {}
        for callee, count in self.calls(False):
            counts[callee] = counts.get(callee, 0) + count
        return {callee: count for callee, count in counts.items() if count != 0}

    def my_static_costs(self, cost_key: CostKey) -> Any:
        return self.qubits if isinstance(cost_key, QubitCount) else NotImplemented

    def adjoint(self) -> "Stage":
        return AdjointStage(self)

    def controlled(self, ctrl_spec: CtrlSpec | None = None) -> Bloq:
        # Qualtran's general route gives the same, in a hundred times as long.
        is_plain = ctrl_spec is None and self.controllable and not isinstance(self, ControlledStage)
        return ControlledStage(self) if is_plain else super().controlled(ctrl_spec)

    def get_ctrl_system(self, ctrl_spec: CtrlSpec) -> tuple[Bloq, AddControlledT]:
        if not self.controllable:
            return super().get_ctrl_system(ctrl_spec)
        return get_ctrl_system_1bit_cv_from_bloqs(
            self,
            ctrl_spec,
            current_ctrl_bit=None,
            bloq_with_ctrl=ControlledStage(self),
            ctrl_reg_name="ctrl",
        )


@frozen(cache_hash=True)
class AdjointStage(Stage):
    """A stage run backwards."""

    stage: Stage

    def registers(self) -> dict[str, Count]:
        return self.stage.registers()

    def write(self, circuit: Circuit) -> None:
        with circuit.inverted():
            self.stage.write(circuit)

    def calls(self, controlled: bool) -> Calls:
        return [(callee.adjoint(), count) for callee, count in self.stage.calls(controlled)]

    def work_qubits(self, controlled: bool) -> Count:
        return self.stage.work_qubits(controlled)

    @property
    def overlapped_toffolis(self) -> Count:
        return self.stage.overlapped_toffolis

    def adjoint(self) -> Stage:
        return self.stage

    @property
    def controllable(self) -> bool:
        return self.stage.controllable

    def __str__(self) -> str:
        return f"{self.stage}†"


@frozen(cache_hash=True)
class ControlledStage(Stage):
    """A stage that acts when `ctrl` is 1. Compute-uncompute pairs inside it stay uncontrolled."""

    stage: Stage

    def registers(self) -> dict[str, Count]:
        return {"ctrl": 1, **self.stage.registers()}

    def write(self, circuit: Circuit) -> None:
        self.stage.write(circuit)

    def calls(self, controlled: bool) -> Calls:
        return self.stage.calls(True)

    def work_qubits(self, controlled: bool) -> Count:
        return self.stage.work_qubits(True)

    @property
    def overlapped_toffolis(self) -> Count:
        return self.stage.overlapped_toffolis

    def adjoint(self) -> Stage:
        return ControlledStage(self.stage.adjoint())

    def get_ctrl_system(self, ctrl_spec: CtrlSpec) -> tuple[Bloq, AddControlledT]:
        return get_ctrl_system_1bit_cv_from_bloqs(
            self, ctrl_spec, current_ctrl_bit=1, bloq_with_ctrl=self, ctrl_reg_name="ctrl"
        )

    def __str__(self) -> str:
        return f"C[{self.stage}]"


def undressed(bloq: Bloq) -> Bloq:
    """The stage inside any adjoints and controls."""
    while isinstance(bloq, AdjointStage | ControlledStage):
        bloq = bloq.stage
    return bloq


def callees_of_kind(bloq: Bloq, kind: type[_Kind]) -> dict[_Kind, Count]:
    """The stages of this class within the bloq, and how often each is called in any form."""
    stages = _stages_within(undressed(bloq))
    return {stage: count for stage, count in stages.items() if isinstance(stage, kind)}


@functools.lru_cache(maxsize=1024)
def _stages_within(bloq: Bloq) -> dict[Bloq, Count]:
    found = {bloq: 1}
    for callee, count in bloq.calls(False) if isinstance(bloq, Stage) else ():
        if isinstance(callee, Stage) and count != 0:
            for stage, calls in _stages_within(undressed(callee)).items():
                found[stage] = found.get(stage, 0) + count * calls
    return found


@functools.lru_cache(maxsize=1024)
def synthesis_error(bloq: Bloq) -> Real:
    """How far synthesising the stray rotations can move the whole unitary."""
    if isinstance(bloq, Rotation):
        return bloq.eps
    if not isinstance(bloq, Stage):
        return 0
    kinds = Stage if undressed(bloq).absorbs_rotations else (Stage, Rotation)
    strays = [(callee, n) for callee, n in bloq.calls(False) if isinstance(callee, kinds)]
    return settle(sum(n * synthesis_error(callee) for callee, n in strays))
