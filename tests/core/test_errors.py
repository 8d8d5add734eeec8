"""One message, worded for a command or for a Python program."""

import logging
import subprocess
import sys

import pytest

from h2swarm import InputError, Network, optimize


@pytest.mark.parametrize(
    ("written", "read"),
    [
        ("Use --method sweep, which is fast.", "Use method='sweep', which is fast."),
        ("Leave them out with --drop-unreachable.", "Leave them out with drop_unreachable=True."),
        ("With --resistances each is inverted.", "With resistances=True each is inverted."),
        ("--min-weight must be positive.", "min_weight= must be positive."),
        ("The file's stay. --inputs '' clears it's.", "The file's stay. inputs=[] clears it's."),
        ("Give --inputs 1,4 or --penalty 0.5.", "Give inputs=[1,4] or penalty=0.5."),
        ("Use fewer (--agents).", "Use fewer (agents=)."),
        ("--connect needs a port.", "address= needs a port."),
        ("Unknown input ' --a'. Cannot read a--b.", "Unknown input ' --a'. Cannot read a--b."),
        ("Run `h2swarm secret --out s`.", "Run `h2swarm secret --out s`."),
    ],
)
def test_flags_become_arguments(in_python, written, read):
    assert str(InputError(written)) == read


def test_notes_name_arguments_too(in_python, caplog, monkeypatch):
    monkeypatch.setattr(logging.getLogger("h2swarm"), "propagate", True)
    optimize(Network([("a", "b")], inputs="a", noise="all"), keep_budget=True, penalty=2)
    assert "so penalty= has no effect" in caplog.text


def test_a_program_gets_arguments_and_a_command_flags():
    def stderr(*arguments):
        command = [sys.executable, *arguments]
        return subprocess.run(command, input="a,b", capture_output=True, text=True).stderr

    assert "lead with leaders=." in stderr("-c", "import h2swarm; h2swarm.read('-')")
    assert "lead with --leaders." in stderr("-m", "h2swarm", "norm", "-")
