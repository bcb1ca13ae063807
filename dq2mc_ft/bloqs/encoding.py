"""Stages that are block encodings."""

import abc

from attrs import frozen
from qualtran.bloqs.block_encoding import BlockEncoding
from qualtran.bloqs.reflections.prepare_identity import PrepareIdentity
from qualtran.bloqs.state_preparation.black_box_prepare import BlackBoxPrepare

from dq2mc_ft.bloqs.stage import AdjointStage, Stage, synthesis_error
from dq2mc_ft.symbolic import Count, Real, settle, wide


class Encoding(Stage, BlockEncoding):
    """‖A − α⟨0|U|0⟩‖ ≤ ε, with `ancilla` in |0⟩ on both sides and A acting on `system`.

    Where A depends on the fields, they lead `system`, and the matrix index follows. An axis whose
    length is no power of two has unused index values. A never mixes them with the used ones, and
    ε speaks of the used ones alone.
    """

    @property
    @abc.abstractmethod
    def approximation_error(self) -> Real:
        """The part of ε that does not come from stray rotations."""

    @property
    def epsilon(self) -> Real:
        return settle(self.approximation_error + wide(self.alpha) * synthesis_error(self))

    @property
    def resource_bitsize(self) -> Count:
        return 0

    @property
    def signal_state(self) -> BlackBoxPrepare:
        return BlackBoxPrepare(PrepareIdentity.from_bitsizes([self.ancilla_bitsize]))

    def registers(self) -> dict[str, Count]:
        sizes = {"system": self.system_bitsize, "ancilla": self.ancilla_bitsize}
        return sizes if self.resource_bitsize == 0 else sizes | {"resource": self.resource_bitsize}

    def adjoint(self) -> "Encoding":
        return AdjointEncoding(self)


@frozen(cache_hash=True)
class AdjointEncoding(AdjointStage, Encoding):
    """An encoding of A†. Qualtran's own adjoint of a block encoding is not one."""

    stage: Encoding

    @property
    def alpha(self) -> Real:
        return self.stage.alpha

    @property
    def system_bitsize(self) -> Count:
        return self.stage.system_bitsize

    @property
    def ancilla_bitsize(self) -> Count:
        return self.stage.ancilla_bitsize

    @property
    def resource_bitsize(self) -> Count:
        return self.stage.resource_bitsize

    @property
    def approximation_error(self) -> Real:
        return self.stage.approximation_error

    def adjoint(self) -> Encoding:
        return self.stage


def product_error(first: Encoding, second: Encoding) -> Real:
    """The approximation error of a product, given that each α bounds its operator's norm."""
    return settle(
        first.alpha * second.approximation_error + second.alpha * first.approximation_error
    )
