"""Plain-text tables and numbers."""

import math
import textwrap
from collections.abc import Iterable, Sequence

from dq2mc_ft.models.settings import LOCAL_OBSERVABLES
from dq2mc_ft.models.study import Study

WIDTH = 100


def power_of_ten(exponent: float) -> str:
    """10^exponent to three figures, at any size."""
    if -3 <= exponent < 3:
        return f"{10**exponent:.4g}" if exponent > 2.999 else f"{10**exponent:.3g}"
    if abs(exponent) > 1e9:  # The exponent itself no longer holds three more figures.
        return f"10^{exponent:.6g}"
    mantissa, _, carry = f"{10 ** (exponent % 1):.2e}".partition("e")
    return f"{mantissa}e{math.floor(exponent) + int(carry)}"


def count(value: int) -> str:
    """In full up to seven digits, and to three figures beyond."""
    return f"{value:,}" if value < 10**7 else power_of_ten(math.log10(value))


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """The first column flush left, the others flush right."""
    lines = [header, *rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]

    def render(line: Sequence[str]) -> str:
        cells = [cell.rjust(width) for cell, width in zip(line, widths, strict=True)]
        return "  ".join([line[0].ljust(widths[0]), *cells[1:]]).rstrip()

    return "\n".join([render(header), "  ".join("-" * w for w in widths), *map(render, lines[1:])])


def wrap(text: str, first: str = "", rest: str = "    ") -> str:
    return textwrap.fill(text, WIDTH, initial_indent=first, subsequent_indent=rest)


def describe(study: Study) -> str:
    """The model, the ensemble and the observable, in three lines."""
    problem = study.problem
    lattice = "x".join(map(str, study.size))
    weights = "sign-free" if problem.sign_free else "SIGN PROBLEM: phase-quenched"
    at = f" at q = {','.join(map(str, study.momentum[1:]))}, Matsubara index {study.matsubara}"
    is_local = study.observable in LOCAL_OBSERVABLES
    protocol = (
        f"Hybrid protocol, block {study.block if study.block == 'auto' else study.block_size}"
        if study.protocol == "hybrid"
        else "Full protocol"
    )
    return (
        f"Hubbard model, {lattice} {study.boundary}: t = {study.t:g}, U = {study.U:g}, "
        f"mu = {study.mu:g} ({weights})\n"
        f"beta = {study.beta:g}, dtau = {study.dtau:g}: L_T = {problem.n_slices:,}, "
        f"N_st = {problem.n_st:,}; interaction U (n_up - 1/2)(n_down - 1/2)\n"
        f"{protocol}; observable: {study.observable}{'' if is_local else at}"
    )
