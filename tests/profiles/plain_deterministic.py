"""The best auction without lotteries, by a plain program on CPLEX that shares neither code nor solver with it."""

import itertools
import math

import cplex
import numpy as np

from roasolver import Setting

MODELS = ("additive", "grades", "unit-demand")


def small_setting(seed, model):
    """One to three bidders of unequal classes, with ties, negative values and costs, within CPLEX's free limit."""
    rng = np.random.default_rng([seed, MODELS.index(model)])
    bidders = rng.choice([1, 2, 2, 3])
    items = rng.choice([1, 2, 2, 3, 5] if bidders == 1 else [1, 2, 2, 2, 3])
    types = {1: rng.integers(5, 15), 2: rng.integers(3, 7), 3: 3}[bidders]
    values = rng.integers(-1, 9, (types, items)) if rng.random() < 0.6 else rng.lognormal(1, 0.6, (types, items)) - 1
    classes = rng.integers(1, bidders + 1)
    weights = rng.integers(0, 5, (classes, types)) + np.eye(types)[rng.integers(types, size=classes)]
    if rng.random() < 0.3 and bidders < 3:  # Make the first and the last item interchangeable.
        half = (types + 1) // 2
        order = [items - 1, *range(1, items - 1), 0][:items]
        values, weights = np.vstack([values[:half], values[:half, order]]), np.tile(weights[:, :half] + 1, 2)
    counts = np.bincount(rng.integers(classes, size=bidders), minlength=classes)
    costs = [(), [1] * items, rng.integers(0, 3, items)][rng.integers(3)]
    return Setting.from_arrays(values, weights, counts, model=model, costs=costs)


def plain_revenue(setting):
    """Each bidder has a whole allocation and a free payment in each profile of the types that are drawn."""
    values, items = setting.values.tolist(), range(setting.items)
    costs = setting.costs or [0.0] * setting.items
    probabilities = np.repeat(setting.probabilities, next(setting.trials()), axis=0)
    drawn = [np.flatnonzero(row).tolist() for row in probabilities]
    bidders = range(len(drawn))
    profiles = list(itertools.product(*drawn))

    model = cplex.Cplex()
    for silence in (model.set_log_stream, model.set_results_stream, model.set_warning_stream):
        silence(None)
    model.parameters.threads.set(1)
    model.parameters.mip.tolerances.mipgap.set(1e-9)
    model.parameters.mip.tolerances.absmipgap.set(1e-9)
    model.parameters.mip.tolerances.integrality.set(1e-9)
    model.objective.set_sense(model.objective.sense.maximize)
    wins, pays = {}, {}
    for profile, bidder in itertools.product(profiles, bidders):
        weight = math.prod(float(row[each]) for row, each in zip(probabilities, profile, strict=True))
        losses = [-weight * cost for cost in costs]
        wins[profile, bidder] = list(model.variables.add(obj=losses, types="B" * len(items)))
        pays[profile, bidder] = list(model.variables.add(obj=[weight], lb=[-cplex.infinity], types="C"))

    def at_most(limit, columns, coefficients=None):
        terms = [columns, coefficients or [1.0] * len(columns)]
        model.linear_constraints.add(lin_expr=[terms], senses="L", rhs=[limit])

    for profile in profiles:
        for item in items:
            at_most(1, [wins[profile, bidder][item] for bidder in bidders])
        if setting.model == "grades":
            at_most(1, [column for bidder in bidders for column in wins[profile, bidder]])
        for bidder in bidders:
            if setting.model == "unit-demand":
                at_most(1, wins[profile, bidder])
            truth = wins[profile, bidder] + pays[profile, bidder]
            utility = [*values[profile[bidder]], -1.0]
            loss = [-term for term in utility]
            at_most(0, truth, loss)
            for report in set(drawn[bidder]) - {profile[bidder]}:
                lie = (*profile[:bidder], report, *profile[bidder + 1 :]), bidder
                at_most(0, wins[lie] + pays[lie] + truth, utility + loss)
    model.solve()
    assert model.solution.get_status() in (model.solution.status.MIP_optimal, model.solution.status.optimal_tolerance)
    return model.solution.get_objective_value()
