"""A general walker with random fields, and the compilation that comes before it is timed."""

import functools

import numpy as np

from dq2mc_ft.classical.dqmc.general_fields import general_fields, random_digits
from dq2mc_ft.classical.dqmc.general_walker import GeneralWalker
from dq2mc_ft.models.hamiltonian import hubbard
from dq2mc_ft.models.problem import Problem


def new_general_walker(problem: Problem, field: str, rng: np.random.Generator) -> GeneralWalker:
    return GeneralWalker(problem, general_fields(problem, field), random_digits(problem, rng))


def compile_general_kernels(walker: GeneralWalker) -> None:
    """For this walker's kind of numbers."""
    _compile("complex" if np.iscomplexobj(walker.tables.factors) else "real")


@functools.cache
def _compile(field: str) -> None:
    rng = np.random.default_rng(0)
    new_general_walker(Problem(hubbard([2], U=1), 2, 0.1), field, rng).sweep(rng)
