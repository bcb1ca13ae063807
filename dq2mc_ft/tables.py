"""Plain-text tables and numbers."""

import math
import os
import textwrap
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from dq2mc_ft.models.filling import band_levels
from dq2mc_ft.models.hamiltonian import SquareVertex
from dq2mc_ft.study.files.wannier.shifts import shifts_path
from dq2mc_ft.study.protocols import readers
from dq2mc_ft.study.settings import LOCAL_OBSERVABLES
from dq2mc_ft.study.study import Study

WIDTH = 100
_NO_BREAK = "\xa0"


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


def with_error(value: float, error: float | None) -> str:
    """To the error's second figure."""
    if not error:
        return f"{value:.4g}"
    if error < 1e-5:
        return f"{value:.3g} +- {error:.2g}"
    digits = min(max(1 - math.floor(math.log10(error)), 0), 6)
    return f"{value:,.{digits}f} +- {error:,.{digits}f}"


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
    """The model, the ensemble and the observable: three lines, and more for what is unusual."""
    problem = study.problem
    treatment = "phase-quenched" if study.sign == "quenched" else "reweighted"
    weights = "sign-free" if problem.sign_free else f"SIGN PROBLEM: {treatment}"
    steps = ",".join(map(str, study.momentum[1 : len(study.size) + 1]))
    q = study.q if isinstance(study.q, str) else steps
    precision = study.precision if study.relative_precision else f"{study.precision:g}"
    at = f" at q = {q}, " + (
        "equal times" if study.projector else f"Matsubara index {study.matsubara}"
    )
    is_local = study.observable in LOCAL_OBSERVABLES
    protocol = f"{study.protocol.capitalize()} protocol"
    if study.protocol in readers("block"):
        protocol += f", block {study.block if study.block == 'auto' else study.block_size}"
    has_hubbard = study.U or study.vertices is None
    terms = [
        *["U (n_up - 1/2)(n_down - 1/2)"] * bool(has_hubbard),
        *["g (V - alpha)^2"] * (study.vertices is not None),
    ]
    name, parameters = _cell(study)
    parameters += [f"U = {study.U:g}"] * bool(has_hubbard)
    parameters += [f"mu = {study.mu:g}"] * (not study.projector)
    kind = "Hubbard model" if study.vertices is None else "Model"
    stated = f": {', '.join(map(_unbroken, parameters))}" if parameters else ""
    model = wrap(f"{kind}{name}, {_extent(study)}{stated} ({_unbroken(weights)})")
    ensemble = (
        f"beta = {study.beta:g}, dtau = {study.dtau:g}: L_T = {problem.n_slices:,}, "
        f"N_st = {problem.n_st:,}; interaction {' + '.join(terms)}"
    )
    measurement = f"{protocol}; observable: {study.observable}{at * (not is_local)}, to {precision}"
    return "\n".join(
        [
            model.replace(_NO_BREAK, " "),
            *map(wrap, (ensemble, *_details(study), measurement)),
        ]
    )


def _unbroken(phrase: str) -> str:
    return phrase.replace(" ", _NO_BREAK)


def _extent(study: Study) -> str:
    """A size of 8 is easily taken for 8x8."""
    if len(study.size) > 1:
        return f"{'x'.join(map(str, study.size))} {study.boundary}"
    shape = "ring" if study.boundary == "periodic" else "open line"
    unit = "site" if study.problem.model.n_orbitals == 1 else "cell"
    return f"one-dimensional {shape} of {study.size[0]:,} {unit}{'s' * (study.size[0] > 1)}"


def _cell(study: Study) -> tuple[str, list[str]]:
    """What follows the model's name, and the parameters of its hoppings."""
    twist = [f"twist = {','.join(f'{x:g}' for x in study.twist)}"] if study.twist else []
    if study.hoppings or study.hops:
        n = study.problem.model.n_orbitals
        source = os.path.basename(study.hoppings) if study.hoppings else "the listed hops"
        return f" from {source}, {n} orbital{'s' * (n > 1)} a cell", twist
    parameters = [f"t = {study.t:g}", *[f"t' = {study.t_prime:g}"] * bool(study.t_prime)]
    if study.lattice == "bilayer":
        parameters.append(f"t_perp = {study.t if study.t_perp is None else study.t_perp:g}")
    return "" if study.lattice == "hypercubic" else f", {study.lattice}", parameters + twist


def _band(study: Study, path: str) -> str:
    """Shows at a glance whether mu is on the file's scale of energy."""
    levels, shifts = band_levels(study.problem.model), shifts_path(path)
    text = f"Band from {round(levels.min(), 9) + 0:.4g} to {round(levels.max(), 9) + 0:.4g}"
    if not study.projector and study.filling is None:
        filling = 1 - np.tanh(study.beta * (levels - study.mu) / 2).mean()
        text += f", where free electrons at this mu have the filling {filling:.2f}"
    notes = [f"shifts from {os.path.basename(shifts)}"] if shifts else []
    notes += ["spins folded"] * study.fold_spin
    notes += [f"parts up to {study.hopping_cutoff:g} dropped"] if study.hopping_cutoff else []
    return "; ".join([text, *notes])


def _details(study: Study) -> Iterator[str]:
    problem = study.problem
    if study.hoppings:
        yield _band(study, study.hoppings)
    if origin := study.mu_from_filling:
        caveat = "" if origin.is_exact else ", so the true density may differ"
        yield f"mu for the filling {study.filling:g} is from {origin.method}{caveat}"
    if squares := [v for v in problem.model.vertices if isinstance(v, SquareVertex)]:
        listed = "; ".join(f"{v.channel}, g = {v.g:g}, alpha = {v.alpha:g}" for v in squares)
        yield (
            f"Vertices with {study.nodes} Gauss-Hermite nodes ({listed}): "
            f"{problem.n_fields:,} fields in {problem.n_digits:,} binary digits"
        )
    elif not problem.is_ising:
        yield "U < 0 takes a real, non-unitary field here, as the spins are not complex conjugates"
    if problem.trial is not None:
        state = os.path.basename(study.trial) if study.trial else "the free ground state"
        yield (
            f"Projection of {state} over the length beta, measured at its middle; "
            f"particles of each spin: {problem.trial.particles:,}"
        )
