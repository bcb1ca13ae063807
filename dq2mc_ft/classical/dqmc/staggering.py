"""The two sublattices of the antiferromagnetic structure factor."""

import functools

import numpy as np
import scipy.sparse.csgraph
from numpy.typing import NDArray

from dq2mc_ft.classical.dqmc.decoupling import sublattice_signs
from dq2mc_ft.models.hamiltonian import Model


@functools.lru_cache(maxsize=4)
def staggering(model: Model) -> NDArray[np.float64] | None:
    """±1 on each site, alternating over the strongest bonds that connect the lattice.

    So a weaker t′ leaves them as they were. None if those bonds are frustrated, or there are none.
    Nearest-neighbour chains, squares and cubes alternate along each axis, whatever its length.
    """
    if model.axis_hoppings() is not None:
        return 1.0 - 2 * (model.lattice.coordinates().sum(axis=1) % 2)
    strengths = np.abs(model.kinetic_matrix())
    np.fill_diagonal(strengths, 0)
    tree = scipy.sparse.csgraph.minimum_spanning_tree(scipy.sparse.csr_array(-strengths))
    if tree.nnz < model.n_sites - 1:
        return None
    weakest = np.abs(tree.data).min(initial=np.inf)
    return sublattice_signs((strengths >= weakest * (1 - 1e-9)).astype(float))
