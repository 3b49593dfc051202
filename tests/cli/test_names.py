"""A terminal shows the names of files, items and classes, and obeys nothing in them."""

import contextlib
import json
import os
import shutil
import struct
import sys

import pytest

from roasolver.cli import console
from tests import processes

pytestmark = processes.posix_only

NAME = "a\x1b[2J\x07\r\t\x7f\x9b\u202eb"
SHOWN = r"a\x1b[2J\x07\r\t\x7f\x9b\u202eb"
TOML = 'items = ["x\\u001b[2J"]\n[[bidders]]\nname = "y\\u009b"\ncount = 1\nvalues = { support = [1, 3] }\n'


def assert_printable(text):
    assert text.replace("\n", "").isprintable()


def test_every_command_escapes_a_files_name(cli, folder):
    (folder / f"{NAME}.toml").write_text(TOML)
    solving = f"{NAME}.toml", "-bt", "-bf", "-ff", "-v", "--exact", "--menu"
    for tokens in (
        solving,
        solving,  # This time it replaces files.
        [*solving, "--no-clobber"],
        ["verify", f"{NAME}.toml_1_solution.csv", f"{NAME}.toml_1_proof.json"],
        ["estimate", f"{NAME}.toml", f"{NAME}.toml"],
        ["input.txt", "-bf", "--output-dir", NAME],
        ["implement", "input.txt", NAME],
        [f"-x{NAME}"],
        *([command, f"{NAME}.missing"] for command in ("--json", "verify", "implement", "generate", "estimate")),
    ):
        result = cli(*tokens)
        assert SHOWN in result.out + result.err, tokens
        assert_printable(result.out + result.err)
    assert json.loads(cli(f"{NAME}.toml", "--json").out)["file"] == f"{NAME}.toml"


@pytest.mark.parametrize(
    "text", [TOML + '"k\\u001b" = 1', TOML.replace("values = { support = [1, 3] }", 'types = "s\\u001b[2J.csv"')]
)
def test_a_name_from_an_input_is_escaped_in_a_message(cli, folder, text):
    (folder / "a.toml").write_text(text)
    result = cli("a.toml")
    assert r"\x1b" in result.err
    assert_printable(result.err)


def test_a_name_cannot_forge_a_line(cli, folder):
    assert cli("a\nroasolver: b").err == "roasolver: error: a\\nroasolver: b: no such file\n"
    shutil.copy("input.txt", "a\nb")
    assert cli("a\nb", "-bt", "-bf").out.count("a\\nb") == 3
    assert "File: a\\nb\n" in cli("estimate", "a\nb", "input.txt").out
    cli("input.txt", "-ff")
    shutil.copy("input.txt_2_solution.csv", "a\n  optimal   yes")
    assert cli("verify", "a\n  optimal   yes").out.startswith("a\\n  optimal   yes\n")


@pytest.mark.parametrize(
    "name", ["Gebote für März.txt", "入札\u3000表.txt", "a\\x1b\u00a0b", "می\u200cخرم", "👩\u200d🔬"]
)
def test_an_ordinary_name_stays_as_it_is(cli, name):
    assert cli(name).err == f"roasolver: error: {name}: no such file\n"
    shutil.copy("input.txt", name)
    assert f"\nFile: {name}\n" in cli(name).out


def test_the_progress_bar_escapes_a_name(cli, monkeypatch):
    import fcntl
    import termios

    shutil.copy("input.txt", NAME)
    screen, terminal = os.openpty()
    fcntl.ioctl(terminal, termios.TIOCSWINSZ, struct.pack("4H", 24, 120, 0, 0))
    monkeypatch.setattr(console, "_QUIET_SECONDS", 0)
    with open(terminal, "w", encoding="utf-8") as stream, contextlib.redirect_stderr(stream):
        assert cli(NAME).code == 0
        sys.stderr.flush()
        shown = os.read(screen, 2**16).decode()
    os.close(screen)
    assert SHOWN in shown
    assert_printable(shown.replace("\r", ""))
