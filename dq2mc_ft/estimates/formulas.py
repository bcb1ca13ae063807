"""Costs as formulas, taken from the same bloqs with symbols for their sizes."""

import math
from typing import Any

import numpy as np
import sympy
from attrs import frozen
from numpy.typing import NDArray
from qualtran import Bloq
from qualtran.resource_counting import get_cost_value

from dq2mc_ft.algorithms import Plan
from dq2mc_ft.algorithms.preparation import StatePreparation
from dq2mc_ft.bloqs import (
    QSVT,
    ActionMatrix,
    CoherentTrace,
    CQFTPrep,
    Fields,
    KineticPropagator,
    Vertex,
)
from dq2mc_ft.bloqs.chain import Chain
from dq2mc_ft.bloqs.cost import LogicalCost, LogicalCostKey
from dq2mc_ft.bloqs.counting import is_ragged
from dq2mc_ft.bloqs.plane_wave import wave_rotations
from dq2mc_ft.bloqs.rotation import ANY_ANGLE, Rotation, t_per_rotation
from dq2mc_ft.bloqs.stage import ControlledStage, Stage
from dq2mc_ft.errors import InputError
from dq2mc_ft.estimates.paper import paper_qubits
from dq2mc_ft.qsp.exp_window import exp_window_degree
from dq2mc_ft.qsp.inverse import inverse_degree
from dq2mc_ft.qsp.logarithm import LogPolynomial
from dq2mc_ft.symbolic import Count, bits, odd_bits


def _counts(names: str) -> Any:
    return sympy.symbols(names, positive=True, integer=True)


def _reals(names: str) -> Any:
    return sympy.symbols(names, positive=True)


L_T, N_s, N_st, N_q = _counts("L_T N_s N_st N_q")
d_log, d_exp, d_inv, R, R_G = _counts("d_log d_exp d_inv R R_G")
kappa, alpha_log, s_0, a, z, p_succ = _reals("kappa_log alpha_log s_0 a z p_succ")
eps_log, eps_exp, eps_inv, eps_rot, eps_kin = _reals("eps_log eps_exp eps_inv eps_rot eps_kin")
eps_rot_G, eps_kin_G = _reals("eps_rotG eps_kinG")
rounds = _counts("k")
p_amp, T_state, T_amp, T_update, T_sweep = _reals("p_amp T_state T_amp T_update T_sweep")
N_qG = sympy.Symbol("N_qG", nonnegative=True, integer=True)
offset = sympy.Symbol("c", nonnegative=True)

INPUTS = {
    N_q: "fields held in qubits: N_st in the full protocol, the block in the hybrid one",
    N_qG: "the same in the Green's function: N_st in the full protocol, 0 in the hybrid one",
    kappa: "alpha_M over the least singular value covered",
    z: "2 dtau |t|",
    a: "the window's peak amplitude",
    s_0: "the window's edge, about (ln alpha_M - ln(Z0)/N_st)/alpha_log",
    offset: "the logarithm's offset; 0 but for the smallest instances",
    p_succ: "success probability of one attempt",
    rounds: "rounds of amplification, about 0.66/sqrt(p_succ)",
    p_amp: "success probability after them, 3/4 or more",
    T_update: "T_state or T_amp, whichever the construction uses; the sweep is of one replica",
    eps_log: "error of the logarithm, about 0.7 epsilon/N_st",
    eps_exp: "error of the window, 0.1 epsilon sqrt(p_succ)",
    eps_inv: "error of the inverse",
    eps_rot: "precision of the oracle's rotations",
    eps_kin: "relative error of one axis of U_T, in the oracle",
    eps_rot_G: "eps_rot in the Green's function",
    eps_kin_G: "eps_kin in the Green's function",
}


@frozen
class Formula:
    """symbol = exact, in terms of the inputs and of earlier formulas."""

    name: str
    symbol: sympy.Symbol
    exact: sympy.Expr
    leading: sympy.Expr | None = None


@frozen
class _NamedChain(Chain):
    width: sympy.Symbol

    @property
    def step_bits(self) -> Count:
        return self.width


@frozen
class _NamedDegree:
    """Stands in for a polynomial, so that its degree prints as one symbol."""

    degree: Count
    parity: int
    scale: float = 1.0
    tolerance: float = 0.0

    def coefficients(self) -> NDArray[np.float64]:
        raise InputError("A symbolic polynomial has no coefficients.")


class FormulaSet:
    """The formulas for one kind of lattice. They hold for t ≠ 0 and lengths of 2 or more.

    Args:
        size: Only its number of axes matters, and which of them are equal.
        periodic: The boundary.
    """

    def __init__(self, size: tuple[int, ...] = (8, 8), periodic: bool = True) -> None:
        suffixes = [""] * len(size) if len(set(size)) == 1 else ["_x", "_y", "_z"][: len(size)]
        self.lengths = tuple(_counts(f"L{suffix}") for suffix in suffixes)
        self._periodic = periodic
        self._suffixes = {**dict(zip(self.lengths, suffixes, strict=True)), L_T: "_T"}
        self._shorthand: dict[sympy.Expr, sympy.Symbol] = {}
        self._named: dict[Bloq, LogicalCost] = {
            Rotation(ANY_ANGLE, eps, axis): LogicalCost(single_qubit_t=symbol)
            for eps, symbol in ((eps_rot, R), (eps_rot_G, R_G))
            for axis in "yz"
        }
        self.definitions: list[Formula] = []
        self.t_counts: list[Formula] = []
        self.qubits: list[Formula] = []
        self._define_sizes()
        self._define_degrees()
        self._derive_stages()

    def _define(self, name: str, symbol: sympy.Symbol, exact: Any, leading: Any = None) -> None:
        self.definitions.append(Formula(name, symbol, exact, leading))

    def _define_sizes(self) -> None:
        self._define("sites", N_s, math.prod(self.lengths))
        self._define("fields", N_st, N_s * L_T)
        for length, suffix in self._suffixes.items():
            odd, ragged = sympy.symbols(f"o{suffix} r{suffix}", nonnegative=True, integer=True)
            for name, symbol, exact in [
                (f"index bits of {length}", _counts(f"n{suffix}"), bits(length)),
                (f"bits of {length}'s odd factor", odd, odd_bits(length)),
                (f"1 unless {length} is a power of 2", ragged, is_ragged(length)),
            ]:
                self._define(name, symbol, exact)
                self._shorthand[exact] = symbol

    def _define_degrees(self) -> None:
        logarithm = LogPolynomial(kappa, eps_log, offset)
        depth = sympy.log(1 / eps_exp) / sympy.log(1 / a)
        self._define("log_degree", d_log, logarithm.degree, kappa * sympy.log(1 / eps_log))
        scale = logarithm.scale.subs(logarithm.degree, d_log)
        self._define("log normalisation", alpha_log, scale, sympy.log(kappa))
        window = exp_window_degree(N_st * alpha_log, s_0, a, eps_exp)
        self._define("exp_degree", d_exp, window, 2 / sympy.pi * N_st * alpha_log * depth)
        inverse = inverse_degree(kappa, eps_inv)
        self._define("inverse_degree", d_inv, inverse, kappa * sympy.log(kappa / eps_inv))
        self._define("T per rotation", R, t_per_rotation(eps_rot))
        self._define("the same in G", R_G, t_per_rotation(eps_rot_G))

    def _action_matrix(self, tag: str, tolerance: Any, eps: Any, n_fields: Count) -> ActionMatrix:
        chains = {}
        for length in dict.fromkeys(self.lengths):
            width = _counts(f"w{self._suffixes[length]}{tag}")
            exact = Chain(length, z, self._periodic, tolerance).step_bits
            self._define(f"step bits along {length}{' in G' if tag else ''}", width, exact)
            chains[length] = _NamedChain(length, z, self._periodic, tolerance, width)
        kinetic = KineticPropagator(tuple(chains[n] for n in self.lengths), 0.0, eps)
        return ActionMatrix(kinetic, Vertex(Fields((L_T, *self.lengths), n_fields), 1.0, eps), eps)

    def _short(self, expression: Any) -> sympy.Expr:
        named = sympy.sympify(expression).xreplace(self._shorthand)
        squares = {
            self._shorthand[is_ragged(n)] ** 2: self._shorthand[is_ragged(n)]
            for n in self._suffixes
        }
        return sympy.expand(named).xreplace(squares).subs(math.prod(self.lengths) * L_T, N_st)

    def _t_count(self, bloq: Bloq) -> sympy.Expr:
        cost = get_cost_value(bloq, LogicalCostKey(), costs_cache=dict(self._named))
        return self._short(cost.t_count)

    @staticmethod
    def _grouped(expression: sympy.Expr, *factors: sympy.Symbol) -> sympy.Expr:
        return sympy.collect(expression, list(dict.fromkeys(factors)), sympy.factor_terms)

    def _stage(self, name: str, tag: str, bloq: Stage, leading: Any = None) -> sympy.Symbol:
        """Record a stage's T count, and let later stages refer to it by name."""
        symbol, exact = _reals(f"T_{tag}"), self._t_count(bloq)
        ragged = [self._shorthand[is_ragged(length)] for length in self.lengths]
        grouped = self._grouped(exact, d_exp, d_log, d_inv, R, R_G, *ragged)
        self.t_counts.append(Formula(name, symbol, grouped, leading))
        for form in (bloq, bloq.adjoint()):
            self._named[form] = LogicalCost(single_qubit_t=symbol)
        return symbol

    def _derive_stages(self) -> None:
        action = self._action_matrix("", eps_kin, eps_rot, N_q)
        log = QSVT(action, _NamedDegree(d_log, 0), eps_rot)
        trace = CoherentTrace(log, action.shape, eps_rot)
        exp = QSVT(trace, _NamedDegree(d_exp, 0), eps_rot)
        leading = {formula.symbol: formula.leading for formula in self.definitions}
        lookups = 8 * N_st
        sites = [1 if self._periodic else 2 ** bits(length) for length in self.lengths]
        tables = sum(n * 2**c.step_bits for n, c in zip(sites, action.kinetic.chains, strict=True))
        logs = lookups * leading[d_log]
        call = logs * leading[d_exp]

        self._stage("kinetic", "T", ControlledStage(action.kinetic), self._short(2 * R * tables))
        self._stage("vertex", "V", ControlledStage(action.vertex), lookups)
        self._stage("time_shift", "S", ControlledStage(action.time_shift))
        self._stage("action_matrix", "M", action, lookups)
        self._stage("log", "log", log, logs)
        self._stage("trace", "tr", trace, logs)
        self._stage("exp", "det", exp, call)

        matrix = self._action_matrix("_G", eps_kin_G, eps_rot_G, N_qG)
        self._stage("kinetic in G", "TG", ControlledStage(matrix.kinetic))
        inner = matrix.adjoint()
        control = self._t_count(inner.controlled()) - self._t_count(inner)
        inner_t = self._stage("action_matrix in G", "MG", inner, lookups)
        self._named[inner.controlled()] = LogicalCost(single_qubit_t=inner_t + control)
        greens = ControlledStage(QSVT(inner, _NamedDegree(d_inv, 1), eps_rot_G))
        self._stage("greens", "G", greens, lookups * leading[d_inv])
        momentum = sympy.symbols(f"q:{len(action.shape)}", integer=True)
        axes = zip(action.shape, momentum, strict=True)
        waves = sympy.Add(*(wave_rotations(length, -2 * q) for length, q in axes))
        cqft = CQFTPrep(action.shape, momentum, eps_rot_G)
        self._momentum, turned = momentum, sympy.Symbol("n_q", nonnegative=True, integer=True)
        self._define("index bits with a non-Clifford phase at q", turned, waves)
        self._shorthand.update(dict.fromkeys(waves.args, sympy.S.Zero) | {waves.args[0]: turned})
        self._stage("cqft", "cQFT", cqft)

        # A preparation asks no more of its oracle than the sizes and costs that `exp` has.
        attempt = StatePreparation(exp)
        amplified = StatePreparation(exp, rounds)
        for tag, phase in zip("12", amplified.reflections(ANY_ANGLE, ANY_ANGLE), strict=True):
            counter = _counts(f"m_{tag}")
            self._define(
                f"counter bits of reflection {tag}", counter, self._short(phase.counter_bits)
            )
            self._shorthand[phase.counter_bits] = counter
            exact = sympy.factor(self._t_count(phase) - R) + R
            self.t_counts.append(Formula(f"reflection {tag}", _reals(f"T_Z{tag}"), exact))
            self._named[phase] = LogicalCost(single_qubit_t=self.t_counts[-1].symbol)
        self.t_counts += [
            Formula("prepared_state", T_state, self._t_count(attempt) / p_succ, call / p_succ),
            Formula(
                "amplified_state",
                T_amp,
                self._grouped(self._t_count(amplified), rounds) / p_amp,
                2 * rounds * call / p_amp,
            ),
            Formula("hybrid_sweep", T_sweep, sympy.ceiling(N_st / N_q) * T_update),
        ]
        widths = {
            "kinetic": ControlledStage(action.kinetic),
            "vertex": ControlledStage(action.vertex),
        }
        widths |= {"action_matrix": action, "log": log, "trace": trace, "exp": exp}
        widths |= {"greens": greens, "cqft": cqft, "attempt": attempt}
        for name, bloq in widths.items():
            self.qubits.append(Formula(name, _counts(f"Q_{name}"), self._short(bloq.qubits)))
        self.qubits.append(Formula("paper", _counts("Q_paper"), paper_qubits(N_st, N_q)))

    def evaluate(self, compiled: Plan) -> dict[sympy.Symbol, Any]:
        """The value of each symbol that applies to a plan, from the formulas as printed."""
        oracle, greens, study = compiled.oracle, compiled.measurement.greens, compiled.study
        shape, window = oracle.action_matrix.shape, oracle.exp.polynomial
        if min(shape) < 2 or study.t == 0:
            raise InputError(
                f"size = {study.size} with {shape[0]} slices and t = {study.t:g}: the printed "
                "formulas need lengths of 2 or more and t other than 0. Use `dq2mc estimate`."
            )
        known: dict[sympy.Symbol, Any] = {
            **dict(zip((L_T, *self.lengths), shape, strict=True)),
            **dict(zip(self._momentum, study.momentum, strict=True)),
            N_q: oracle.system_bitsize,
            N_qG: greens.block_encoding.vertex.fields.n_qubits,
            kappa: oracle.log_polynomial.kappa,
            z: 2 * study.dtau * abs(study.t),
            a: window.amplitude,
            s_0: window.edge,
            offset: oracle.log_polynomial.offset,
            p_succ: sympy.exp(compiled.sampling.log_p_succ.value),
            eps_log: oracle.log_polynomial.tolerance,
            eps_exp: window.tolerance,
            eps_inv: greens.polynomial.tolerance,
            eps_rot: oracle.rotation_eps,
            eps_rot_G: greens.rotation_eps,
            eps_kin: oracle.action_matrix.kinetic.chains[0].tolerance,
            eps_kin_G: greens.block_encoding.kinetic.chains[0].tolerance,
        }
        for strategy in compiled.sampling.strategies[1:]:
            known |= {rounds: strategy.preparation.rounds, p_amp: 1 / strategy.expected_tries}
        if study.protocol == "hybrid" and study.replicas == 1:
            known[T_update] = compiled.sampling.chosen.cost.t_count
        known = {symbol: sympy.sympify(value) for symbol, value in known.items()}
        for formula in (*self.definitions, *self.t_counts, *self.qubits):
            value = formula.exact.xreplace(known)
            if not value.free_symbols:
                known[formula.symbol] = value if value.is_Integer else value.evalf()
        return known
