"""What an estimate holds. Attribute names are the JSON keys."""

from typing import Any

from attrs import asdict, frozen

from dq2mc_ft.algorithms.description import SignCost, StrategyCost
from dq2mc_ft.algorithms.inputs import Assumption
from dq2mc_ft.displayed import Displayed
from dq2mc_ft.study.study import Study


@frozen
class StageCost:
    """One call of a bloq, in the form (controlled or not) in which it is called."""

    calls: int
    toffolis: int
    rotations: int
    t_count: int
    depth: int
    qubits: int


@frozen
class Total:
    """An expected cost, which may be beyond a float."""

    log10_t: float
    log10_toffolis: float
    log10_depth: float


class Named(dict[str, Any]):
    """Figures whose names depend on the protocol. Each is a key, and an attribute too."""

    def __getattr__(self, name: str) -> Any:
        if name not in self:
            raise AttributeError(f"There is no {name!r} here, only {', '.join(self)}.")
        return self[name]


@frozen
class StageShare:
    """A stage's part of the whole run's T gates. It includes the stages `within` it."""

    name: str
    title: str
    share: float
    log10_calls: float
    within: tuple["StageShare", ...]


@frozen
class AtDiscard:
    """The cost with the κ_log that covers all but `discard` of the weight."""

    kappa_log: float
    log10_t_per_sample: float
    log10_t_total: float


@frozen
class Qubits:
    paper: int
    total: int
    fields: int


@frozen(kw_only=True)
class Estimate(Displayed):
    """The logical resources of one study. docs/reference.md explains each attribute."""

    study: Study
    n_sites: int
    n_slices: int
    n_st: int
    n_fields: int
    phase_quenched: bool
    observable_value: float | None
    observable_value_error: float | None
    precision: float
    kappa_log: float
    alpha_m: float
    alpha_t: float
    kinetic_norm: float
    alpha_v: float
    alpha_log: float | None
    alpha_g: float | None
    log_z0: float
    peak_amplitude: float | None
    log10_p_succ: float
    choices: Named
    degrees: Named
    log10_tolerances: dict[str, float]
    error_budget: Named
    qubits: Qubits
    stages: dict[str, StageCost]
    stage_tree: tuple[StageShare, ...]
    readouts: dict[str, StageCost]
    strategy: str
    strategies: dict[str, StrategyCost]
    totals: dict[str, Total]
    sign: SignCost | None
    log10_shots: float
    log10_bins: float | None
    log10_independent_parts: float
    sample: str
    log10_t_per_sample: float
    log10_t_independent: float
    log10_t_total: float
    at_discard: AtDiscard | None
    assumptions: tuple[Assumption, ...]
    warnings: tuple[str, ...]

    def to_json(self) -> dict[str, Any]:
        """Plain data, all finite."""
        return asdict(self)
