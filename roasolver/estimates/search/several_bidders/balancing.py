"""Turning a solver's dual values into a balanced flow. The ceiling measures any imbalance that is left."""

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
    faces, sinks = flow.faces.clip(0), sinks.clip(0)
    if not faces.sum() + sinks.sum() > 0:
        sinks = boxes.probabilities
    share = boxes.probabilities.sum() / (faces.sum() + sinks.sum())
    flow = BoxFlow(flow.paths, flow.jumps, faces * share)
    if not len(weights):
        return flow
    others = np.arange(len(boxes)) != boxes.probabilities.argmax()
    ends = np.column_stack([boxes.box[boxes.upper], boxes.box[boxes.lower]]).ravel()
    signs, starts = np.tile([1.0, -1.0], len(weights)), np.arange(0, len(ends) + 1, 2)
    incidence = sparse.csr_matrix((signs, ends, starts), (len(weights), len(boxes)))[:, others]
    laplacian = incidence.T @ sparse.diags(weights) @ incidence
    units, excess = sparse.diags(laplacian.diagonal() ** -0.5), (flow.imbalance(boxes)[0] + sinks * share)[others]
    potentials = units @ spsolve((units @ laplacian @ units).tocsc(), units @ excess, permc_spec="MMD_AT_PLUS_A")
    return BoxFlow(flow.paths - weights * (incidence @ potentials), flow.jumps, flow.faces)
