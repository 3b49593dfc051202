"""Sell to a file of bids, and print the winners and payments as CSV. A loser pays nothing."""

import argparse

from roasolver import InputError, Setting, dsic, implement, solve
from roasolver.arrays import Floats
from roasolver.cli import diagnostics, files
from roasolver.cli.arguments import Parser, integer_from
from roasolver.cli.console import Console, Exit, captured_warnings
from roasolver.formats.read.any_input import detect, parse_input
from roasolver.formats.read.any_result import parse_auction
from roasolver.formats.read.auction_json import parse_rule
from roasolver.formats.read.bids import read_bids
from roasolver.formats.read.samples.layout import SampleOptions
from roasolver.formats.read.text import STDIN, display_name, read_text
from roasolver.formats.write import sales
from roasolver.formats.write.atomic import check_writable, real_path
from roasolver.pipeline.options import Options
from roasolver.problem.setting import chosen_trial, item_names
from roasolver.selling.ex_post import ExPostRule, item_names_of, seller_of
from roasolver.selling.loaded import loaded_solution

_EPILOG = """\
BIDS has one row per bidder and one column per item. The bidders come in the order of their classes,
and further sales follow the first.

examples:
  roasolver sell setting.toml bids.csv --seed 1
  roasolver sell auction.json bids.csv -o sales.csv"""


def run(tokens: list[str], console: Console) -> None:
    parser = _parser()
    arguments = parser.read(tokens)
    _check_paths(parser, arguments)
    name = display_name(arguments.auction)
    text = read_text(arguments.auction)
    is_json = name.lower().endswith(".json") or text.lstrip("\ufeff \t\r\n").startswith('{"')
    is_input = not is_json and detect(text, name)[0] in ("toml", "thesis")
    if not is_input and (arguments.bidders or arguments.dsic or arguments.deterministic):
        parser.error("--bidders, --dsic and --deterministic are for an input, and this file is a saved auction")

    if is_input:
        with captured_warnings() as caught:
            setting, has_default_grid = parse_input(text, name)
        for warning in caught:
            console.warn(str(warning.message))
        if arguments.bidders is None and setting.trial_count > 1:
            raise InputError(f"{name} has {setting.trial_count:,} trials: name one with --bidders")
        trial = chosen_trial(setting, arguments.bidders)
        bids = _bids(arguments, sum(trial), setting.items, item_names(setting), console)  # Before the long solve.
        rule = _solved(setting, arguments, console)
        diagnostics.note_default_grids([name] if has_default_grid else [], console)
    else:
        rule = parse_rule(text, name) if is_json else _of_csv(text, name, arguments, console)
        bids = _bids(arguments, sum(rule.multiplicities), len(seller_of(rule).costs), item_names_of(rule), console)

    table = sales.table(rule.sell(bids, arguments.seed), rule.multiplicities, item_names_of(rule))
    if arguments.output is None:
        console.print(table)
    else:
        files.write_one(arguments.output, table, console)


def _parser() -> Parser:
    parser = Parser("sell", __doc__, _EPILOG)
    parser.add_argument("auction", metavar="AUCTION", help="a saved auction's JSON, a full CSV, or an input to solve")
    parser.add_argument("bids", metavar="BIDS", help="a table of bids, read as samples are; - is stdin")
    parser.add_argument("-o", "--output", metavar="FILE", help="write the CSV here, not to stdout")
    parser.add_argument("--seed", type=integer_from(0), metavar="N", help="repeat the auction's lotteries")
    parser.add_argument("--columns", type=_columns, default=(), metavar="A,B…", help="each item's heading or position")
    parser.add_argument("--header", type=_header, metavar="LINE", help="the line of the bids' heading, or 0 for none")
    parser.add_argument("--decimal", choices=".,", metavar="MARK", help="the bids' decimal mark: . or ,")
    parser.add_trial()
    parser.add_switch("--dsic", "solve the input under dominant strategies")
    parser.add_switch("--deterministic", "solve the input under dominant strategies, with no lotteries")
    parser.add_solver_options()
    return parser


def _check_paths(parser: Parser, arguments: argparse.Namespace) -> None:
    if arguments.auction == arguments.bids == STDIN:
        parser.error("only one of AUCTION and BIDS can be standard input")
    if arguments.output is None:
        return
    if real_path(arguments.output) in (real_path(arguments.auction), real_path(arguments.bids)):
        parser.error(f"the output {arguments.output} would replace an input")
    check_writable(arguments.output)


def _solved(setting: Setting, arguments: argparse.Namespace, console: Console) -> ExPostRule:
    limits = {"tolerance": arguments.tolerance, "time_limit": arguments.time_limit}
    if not (arguments.dsic or arguments.deterministic):
        solution = solve(setting, arguments.bidders, solver=arguments.solver, **limits)
        diagnostics.report(solution, arguments.tolerance, False, console)
        return implement(solution)
    found = dsic(setting, arguments.bidders, deterministic=arguments.deterministic, **limits)
    if not found.certified:
        shortfall = f"it earns {found.revenue:.10g}, and the best may earn up to {found.upper_bound:.10g}"
        console.warn(f"{setting.name}: the auction is not certified: {shortfall}", Exit.UNCERTIFIED)
    return implement(found)


def _of_csv(text: str, name: str, arguments: argparse.Namespace, console: Console) -> ExPostRule:
    saved = parse_auction(text, name)
    options = Options(arguments.solver, arguments.tolerance, arguments.time_limit)
    solution = loaded_solution(saved.setting, saved.revenue, saved.allocation, saved.prices, options)
    rule = implement(solution)
    if not solution.certified:
        console.warn(f"{name}: the auction is not certified; `roasolver verify` says why", Exit.UNCERTIFIED)
    return rule


def _bids(arguments: argparse.Namespace, bidders: int, items: int, names: tuple[str, ...], console: Console) -> Floats:
    options = SampleOptions(items, names, arguments.columns, arguments.header, arguments.decimal)
    bids, warnings = read_bids(arguments.bids, bidders, options)
    for warning in warnings:
        console.warn(warning)
    return bids


def _columns(token: str) -> tuple[str | int, ...]:
    parts = [part.strip() for part in token.split(",")]
    return tuple(integer_from(1)(part) if part.isdecimal() else part for part in parts)


def _header(token: str) -> int | bool:
    return integer_from(0)(token) or False
