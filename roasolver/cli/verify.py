"""Say whether each saved auction is IR, BIC, feasible and optimal. A proof is checked with no tolerance.

Exit code 0 if all hold, 3 if not, and 1 if a file is unreadable.
"""

import argparse
import itertools

from roasolver import InputError, RoaSolverError, solve
from roasolver.analysis.audit import Audit, Deviation, Infeasibility, NonProbability, SeveralItems, Unmatched
from roasolver.cli.arguments import Parser
from roasolver.cli.console import Console, Exit, escaped
from roasolver.clock import Clock
from roasolver.exact import checker
from roasolver.formats.read.any_input import is_proof
from roasolver.formats.read.any_result import parse_auction
from roasolver.formats.read.json_kinds import json_kind
from roasolver.formats.read.solution_csv import SavedAuction
from roasolver.formats.read.text import display_name, read_text
from roasolver.pipeline.options import Options
from roasolver.pipeline.runner import check_solvable
from roasolver.problem.arguments import GRADES
from roasolver.problem.setting import trial_model
from roasolver.theory.tolerances import AUDIT_SHARE

_MAX_LISTED = 20  # A longer list in a message is cut short, to keep it readable.


def run(tokens: list[str], console: Console) -> None:
    parser = Parser("verify", __doc__)
    parser.add_argument(
        "files",
        nargs="+",
        metavar="FILE",
        help="a full CSV, from -ff or from the original, or a proof, from --exact -ff",
    )
    parser.add_solver_options()
    arguments = parser.read(tokens)
    for path in arguments.files:
        try:
            text, name = read_text(path).removeprefix("\ufeff"), display_name(path)
            if is_proof(text, name):
                verdicts, holds = _of_proof(text, name)
            else:
                verdicts, holds = _of_auction(parse_auction(text, name), arguments)
        except RoaSolverError as error:
            console.error(error)
            continue
        if not holds:
            console.worsen(Exit.UNCERTIFIED)
        console.print([f"{escaped(name)}\n", *(f"  {verdict}\n" for verdict in verdicts)])


def _of_proof(text: str, name: str) -> tuple[list[str], bool]:
    code, reason = checker.verdict(text)
    if code == Exit.FAILED and (kind := json_kind(text)):
        remedy = "verify takes a full CSV, from -ff, or a proof, from --exact -ff"
        raise InputError(f"{name}: this is {kind}; {remedy}")
    if code == Exit.FAILED:
        raise InputError(f"{name}: {reason}")
    return [reason], code == Exit.OK


def _of_auction(saved: SavedAuction, arguments: argparse.Namespace) -> tuple[list[str], bool]:
    faults = _faults(saved, arguments)
    verdicts = [f"{check:<9} {f'NO: {fault}' if fault else 'yes'}" for check, fault in faults.items()]
    return verdicts, not any(faults.values())


def _faults(saved: SavedAuction, arguments: argparse.Namespace) -> dict[str, str]:
    """For each check, the reason why it fails, or "" if it holds."""
    check_solvable(saved.setting, saved.multiplicities, Options(arguments.solver))
    audit = Audit(saved.setting, saved.multiplicities, saved.allocation, saved.prices, arguments.tolerance)
    faults = {
        "IR": _deviation(saved, audit.leaver()),
        "BIC": _deviation(saved, audit.liar()),
        "feasible": _infeasibility(saved, audit.infeasibility(Clock(arguments.time_limit))),
        "revenue": "",
    }
    if not audit.is_near(saved.revenue):
        prices = "its prices less the costs" if saved.setting.costs else "its prices"
        faults["revenue"] = f"the file states {saved.revenue:.10g}, but {prices} earn {audit.revenue:.10g}"
    faults["optimal"] = _shortfall(saved, audit, arguments)
    if not faults["optimal"] and (faults["IR"] or faults["BIC"] or faults["feasible"]):
        faults["optimal"] = "it breaks a constraint"
    return faults


def _shortfall(saved: SavedAuction, audit: Audit, arguments: argparse.Namespace) -> str:
    tolerance = AUDIT_SHARE * arguments.tolerance
    fresh = solve(saved.setting, solver=arguments.solver, tolerance=tolerance, time_limit=arguments.time_limit)
    earns = f"it earns {audit.revenue:.10g}"
    if audit.is_near(fresh.upper_bound):
        return ""
    if audit.revenue > fresh.upper_bound:
        return f"{earns}, but no auction can earn more than {fresh.upper_bound:.10g}"
    if fresh.certified or (audit.revenue < fresh.revenue and not audit.is_near(fresh.revenue)):
        return f"{earns}, but an auction can earn {fresh.revenue:.10g}"
    return f"not proved: {earns}, and the best bound found is {fresh.upper_bound:.10g}"


def _deviation(saved: SavedAuction, found: Deviation | None) -> str:
    if found is None:
        return ""

    def named(number: int) -> str:
        values = [f"{value:g}" for value in saved.setting.values[number]]
        return f"type {number + 1} (values {_listed(values)})"

    action = "leaving" if found.report is None else f"reporting {named(found.report)}"
    return f"in class {found.bidder_class + 1}, {named(found.type)} gains {found.gain:.6g} by {action}"


def _infeasibility(saved: SavedAuction, found: Infeasibility | None) -> str:
    if found is None:
        return ""
    if isinstance(found, NonProbability):
        receiver = f"type {found.type + 1} of class {found.bidder_class + 1}"
        return f"{receiver} gets item {found.item + 1} with probability {found.allocation:.10g}"
    if isinstance(found, SeveralItems):
        return f"type {found.type + 1} of class {found.bidder_class + 1} expects {found.items:.10g} items"
    if isinstance(found, Unmatched):
        if found.shortfall is None:
            return "not proved: no lottery over matchings was found that allocates so"
        return f"every lottery over matchings falls short of some probability by a share of {found.shortfall:.3g}"
    members = [
        f"class {each} types {_listed([str(number) for _, number in pairs])}"
        for each, pairs in itertools.groupby((found.pairs + 1).tolist(), key=lambda pair: pair[0])
    ]
    good = "the good" if trial_model(saved.setting, saved.multiplicities) == GRADES else f"item {found.item + 1}"
    return (
        f"{good} is oversold: the set {{{_listed(members, '; ')}}} wins it with probability "
        f"{found.wins:.10g}, but is present with probability {found.present:.10g}"
    )


def _listed(words: list[str], separator: str = ", ") -> str:
    more = f" and {len(words) - _MAX_LISTED} more" if len(words) > _MAX_LISTED else ""
    return separator.join(words[:_MAX_LISTED]) + more
