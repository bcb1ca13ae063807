"""Write a decomposition as a list of gates on qubits, and turn it into a `CompositeBloq`."""

import contextlib
import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

import numpy as np
from qualtran import Bloq, BloqBuilder, CompositeBloq, QBit, Register, Signature, Soquet, SoquetT
from qualtran.bloqs.basic_gates import CNOT, XGate
from qualtran.bloqs.bookkeeping import Allocate
from qualtran.bloqs.mcmt import And

from dq2mc_ft.bloqs.rotation import Rotation
from dq2mc_ft.symbolic import Real


class Qubit:
    """A handle that names the same qubit from gate to gate."""


Qubits = Sequence[Qubit]
_Result = TypeVar("_Result")


def partition(qubits: Qubits, *sizes: int) -> list[Qubits]:
    """Consecutive runs of these sizes, and then the rest."""
    edges = [0, *np.cumsum(sizes, dtype=int).tolist(), len(qubits)]
    return [qubits[start:stop] for start, stop in itertools.pairwise(edges)]


class Circuit:
    """The gates of one decomposition. Registers are big-endian.

    `circuit[name]` is a register's qubits, empty if it has none, and `control` is the control
    qubit when the controlled form is being written.
    """

    def __init__(self, signature: Signature) -> None:
        self._signature = signature
        self._registers = {r.name: [Qubit() for _ in range(r.total_bits())] for r in signature}
        self._gates: list[tuple[Bloq, dict[str, Qubits]]] = []
        self.control: Qubit | None = self["ctrl"][0] if self["ctrl"] else None

    def __getitem__(self, name: str) -> Qubits:
        return self._registers.get(name, [])

    def add(self, bloq: Bloq, **registers: Qubit | Qubits) -> None:
        """Append a bloq."""
        lists = {k: [v] if isinstance(v, Qubit) else list(v) for k, v in registers.items()}
        self._gates.append((bloq, dict(lists)))

    def add_if(self, control: Qubit | None, bloq: Bloq, **registers: Qubit | Qubits) -> None:
        """Append a bloq, under the control if there is one."""
        if control is None:
            self.add(bloq, **registers)
            return
        controlled = bloq.controlled()
        (name,) = {r.name for r in controlled.signature} - {r.name for r in bloq.signature}
        self.add(controlled, **registers, **{name: control})

    def each(self, gate: Bloq, *qubits: Qubit) -> None:
        """A one-qubit gate on each of the qubits."""
        for qubit in qubits:
            self.add(gate, q=qubit)

    def cnot(self, control: Qubit, target: Qubit) -> None:
        self.add(CNOT(), ctrl=control, target=target)

    def rz_if(self, control: Qubit | None, target: Qubit, angle: float, eps: Real) -> None:
        """Rz, under the control if there is one. Synthesised gates are never controlled."""
        if control is None:
            self.each(Rotation(angle, eps), target)
            return
        for half in (angle / 2, -angle / 2):
            self.each(Rotation(half, eps), target)
            self.cnot(control, target)

    @contextlib.contextmanager
    def inverted(self) -> Iterator[None]:
        """Append the adjoint of what is written inside."""
        start = len(self._gates)
        yield
        self._gates[start:] = self._adjoint_from(start)

    def _adjoint_from(self, start: int) -> list[tuple[Bloq, dict[str, Qubits]]]:
        return [(bloq.adjoint(), qubits) for bloq, qubits in reversed(self._gates[start:])]

    @contextlib.contextmanager
    def computed(self, compute: Callable[[], _Result]) -> Iterator[_Result]:
        """Append what `compute` writes, and at the end its adjoint."""
        start = len(self._gates)
        result = compute()
        undoing = self._adjoint_from(start)
        yield result
        self._gates += undoing

    def allocate(self, count: int) -> Qubits:
        """Qubits in |0⟩, for `computed` to free."""
        qubits = [Qubit() for _ in range(count)]
        for qubit in qubits:
            self.add(Allocate(QBit()), reg=qubit)
        return qubits

    def conjunction(self, a: Qubit, b: Qubit, values: Sequence[int] = (1, 1)) -> Qubit:
        """A new qubit that is 1 when the two qubits hold these values, for `computed` to undo."""
        flag = Qubit()
        self.add(And(*values), ctrl=[a, b], target=flag)
        return flag

    def work(self, count: int) -> contextlib.AbstractContextManager[Qubits]:
        """Qubits in |0⟩, which must be |0⟩ again at the end."""
        return self.computed(lambda: self.allocate(count))

    def both(
        self, a: Qubit, b: Qubit, values: Sequence[int] = (1, 1)
    ) -> contextlib.AbstractContextManager[Qubit]:
        """A work qubit that is 1 when the two qubits hold these values."""
        return self.computed(lambda: self.conjunction(a, b, values))

    @contextlib.contextmanager
    def matching(self, qubits: Qubits, values: Sequence[int]) -> Iterator[Qubit]:
        """A qubit that is 1 when all the qubits hold these values: always, if there are none."""
        with contextlib.ExitStack() as stack:
            flag, value = (qubits[0], values[0]) if qubits else (self._fresh(stack), 0)
            for qubit, wanted in zip(qubits[1:], values[1:], strict=True):
                flag, value = stack.enter_context(self.both(flag, qubit, (value, wanted))), 1
            if value == 0:
                self.each(XGate(), flag)
                stack.callback(self.each, XGate(), flag)
            yield flag

    def _fresh(self, stack: contextlib.ExitStack) -> Qubit:
        return stack.enter_context(self.work(1))[0]

    def control_or_one(self) -> contextlib.AbstractContextManager[Qubit]:
        """The control qubit, or a work qubit in |1⟩ if there is none."""
        return self.matching(self["ctrl"], [1] * len(self["ctrl"]))

    def to_composite(self) -> CompositeBloq:
        builder, soquets = BloqBuilder.from_signature(self._signature)
        wires = _Wires(builder)
        for name, soquet in soquets.items():
            wires.put(self[name], soquet)
        for bloq, qubits in self._gates:
            inputs = {r.name: wires.take(qubits[r.name], r) for r in bloq.signature.lefts()}
            for name, soquet in builder.add_d(bloq, **inputs).items():
                wires.put(qubits[name], soquet)
        return builder.finalize(**{r.name: wires.take(self[r.name], r) for r in self._signature})


class _Wires:
    """Which soquet carries each qubit. Registers are split and joined only when they must be."""

    def __init__(self, builder: BloqBuilder) -> None:
        self._builder = builder
        self._carrier: dict[Qubit, tuple[Soquet, tuple[Qubit, ...]]] = {}

    def put(self, qubits: Qubits, soquets: SoquetT) -> None:
        flat = list(soquets.flat) if isinstance(soquets, np.ndarray) else [soquets]
        for soquet, run in zip(flat, _equal_runs(qubits, len(flat)), strict=True):
            self._carrier.update(dict.fromkeys(run, (soquet, run)))

    def take(self, qubits: Qubits, register: Register) -> SoquetT:
        runs = _equal_runs(qubits, int(np.prod(register.shape)))
        soquets = [self._bundle(run, register) for run in runs]
        return np.array(soquets).reshape(register.shape) if register.shape else soquets[0]

    def _bundle(self, qubits: tuple[Qubit, ...], register: Register) -> Soquet:
        soquet, carried = self._carrier[qubits[0]]
        if carried == qubits and (len(qubits) == 1 or soquet.reg.dtype == register.dtype):
            return soquet
        for qubit in qubits:
            soquet, carried = self._carrier[qubit]
            if len(carried) > 1:
                self.put(carried, self._builder.split(soquet))
        singles = [self._carrier[qubit][0] for qubit in qubits]
        if len(singles) == 1:
            return singles[0]
        return self._builder.join(np.array(singles), dtype=register.dtype)


def _equal_runs(qubits: Qubits, count: int) -> list[tuple[Qubit, ...]]:
    width = len(qubits) // count
    return [tuple(qubits[i * width : (i + 1) * width]) for i in range(count)]
