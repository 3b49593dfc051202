"""Turning a solver's dual values into a balanced flow. The ceiling measures any imbalance that is left."""

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from roasolver.arrays import Floats
from roasolver.estimates.bounds.several_bidders.boxes import Boxes
from roasolver.estimates.bounds.several_bidders.ceiling import BoxFlow


def balanced(boxes: Boxes, flow: BoxFlow, sinks: Floats, weights: Floats) -> BoxFlow:
    """Correct the flow so that each box sends on what it has, less its share of the (boxes,) `sinks`.

    Paths may carry any amount. Their smallest correction, in the norm of their `weights`, solves a Laplacian system.
    """
    faces = flow.faces.clip(0)
    sinks = sinks.clip(0)
    if not faces.sum() + sinks.sum() > 0:
        sinks = boxes.probabilities
    # All the probability must leave, through the faces or into the sinks.
    scale = boxes.probabilities.sum() / (faces.sum() + sinks.sum())
    flow = replace(flow, faces=faces * scale)
    if not len(weights):
        return flow

    imbalance, _ = flow.imbalance(boxes)
    corrections = path_corrections(boxes, (imbalance + sinks * scale)[:, None], weights)
    return replace(flow, paths=flow.paths - corrections[:, 0])


def path_corrections(boxes: Boxes, excess: Floats, weights: Floats) -> Floats:
    """(paths, flows): what to take off the paths, so that no box sends its (boxes, flows) `excess`, which sums to 0."""
    # If all other boxes balance then so does the likeliest, whose potential is taken to be 0.
    others = np.arange(len(boxes)) != boxes.probabilities.argmax()
    incidence = _incidence(boxes)[:, others]
    laplacian = incidence.T @ sparse.diags_array(weights) @ incidence
    units = sparse.diags_array(laplacian.diagonal() ** -0.5)
    equilibrated = (units @ laplacian @ units).tocsc()
    right = units @ excess[others]
    potentials = units @ spsolve(equilibrated, right, permc_spec="MMD_AT_PLUS_A").reshape(right.shape)
    corrections: Floats = weights[:, None] * (incidence @ potentials)
    return corrections


def _incidence(boxes: Boxes) -> sparse.csr_array:
    """(paths, boxes): 1 at each path's upper box, and −1 at its lower one."""
    paths = len(boxes.upper)
    ends = np.column_stack([boxes.box[boxes.upper], boxes.box[boxes.lower]]).ravel()
    signs = np.tile([1.0, -1.0], paths)
    starts = np.arange(0, 2 * paths + 1, 2)
    # SuperLU takes only 32-bit indices, and sparse arrays keep the type that they are given.
    return sparse.csr_array((signs, ends.astype(np.int32), starts.astype(np.int32)), (paths, len(boxes)))
