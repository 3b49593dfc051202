"""The field's table: the dominant-strategy revenue from U[0, 1] values, beside the Bayesian one."""

import json
import math

from measure import heading, roasolver, row, shown, target

TOLERANCE, SECONDS, MAX_MEGABYTES = 1e-3, 40, 1_500

CASES = [
    # Bidders, items, the model, a separate program's bracket, and the tolerance of the Bayesian estimate.
    (2, 2, "additive", (0.87434, 0.87912), 1e-4),
    (2, 3, "additive", (1.3546, 1.3725), 1e-3),
    (3, 2, "additive", (1.0898, 1.1013), 1e-4),
    (2, 5, "additive", None, 4e-3),
    (3, 10, "additive", None, 1e-2),
    (2, 2, "unit-demand", (0.71404, 0.71615), None),
    (2, 3, "unit-demand", (0.9062, 0.9192), None),
]


def estimated(bidders, items, model, *flags):
    """The JSON record, the seconds and the megabytes of a whole process."""
    text = f'items = {items}\nmodel = "{model}"\n[[bidders]]\ncount = {bidders}\nvalues = "uniform:0,1"\n'
    (line,), seconds, megabytes = roasolver("estimate", "-", "--json", *flags, text=text)
    return json.loads(line), seconds, megabytes


def bracket_text(found):
    """Rounded outwards."""
    return f"{math.floor(found['lower_bound'] * 1e5) / 1e5:.5f} to {math.ceil(found['upper_bound'] * 1e5) / 1e5:.5f}"


def run():
    heading("bidders × items", "best simple", "dominant strategies", "floor", "ceiling", "Bayesian", "time", "memory")
    for bidders, items, model, known, bayesian_tolerance in CASES:
        name = f"{bidders} × {items}" + (", unit demand" if model == "unit-demand" else "")
        flags = "--dsic", "--compare", "--tolerance", str(TOLERANCE), "--time-limit", str(SECONDS)
        found, seconds, megabytes = estimated(bidders, items, model, *flags)
        floor, ceiling = found["lower_bound"], found["upper_bound"]
        simple = max(found.get(key, 0) for key in ("separate", "bundle", "favourite", "vcg"))
        met = simple < floor <= ceiling and found["seconds"] <= SECONDS + 1 and megabytes <= MAX_MEGABYTES
        if known:
            low, high = known
            met &= floor <= high and low <= ceiling and (found["converged"] or ceiling - floor <= high - low)
        beside = ""
        if bayesian_tolerance:
            bayesian, _, _ = estimated(bidders, items, model, "--tolerance", str(bayesian_tolerance))
            beside = bracket_text(bayesian)
            met &= floor <= bayesian["upper_bound"]
        methods = found["lower_method"], found["upper_method"]
        time_taken = target(f"the dominant-strategy bracket of {name}", shown(seconds), met)
        row(name, f"{simple:.4f}", bracket_text(found), *methods, beside, time_taken, f"{megabytes:.0f} MB")

    heading("bidders × items", "dominant strategies, at the default tolerance", "time, with start-up")
    found, seconds, _ = estimated(2, 2, "additive", "--dsic")
    met = found["converged"] and seconds < 10
    row("2 × 2", bracket_text(found), target("2 × 2 at the default tolerance", shown(seconds), met))
