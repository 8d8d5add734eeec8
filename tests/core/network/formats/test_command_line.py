"""The reading and writing options, through the real command."""

import pytest

from h2swarm import InputError
from h2swarm.core.network.formats.reading import read
from h2swarm.launch.cli.files import split_names
from support.cases import SAMPLES
from support.commands import h2swarm, h2swarm_json

EDGES = SAMPLES / "networks" / "edges.csv"


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("a, b ,", ["a", "b"]),
        ('"a, b",c', ["a, b", "c"]),
        (r"a\,b,c\d", ["a,b", "c\\d"]),
        ('" a ","say ""hi""",5"', [" a ", 'say "hi"', '5"']),
        ("", []),
    ],
)
def test_lists_of_names(text, names):
    assert split_names(text) == names


def test_an_open_quote_in_a_list_is_refused():
    with pytest.raises(InputError, match="quotes"):
        split_names('a,"b')


def test_standard_input_and_names_with_commas():
    text = "from;to;ohms\n(0, 0);Paris, TX;0,5\n"
    options = ["--leaders", "(0, 0)", "--noise", '"Paris, TX"', "--weight", "ohms", "--resistances"]
    assert h2swarm_json("norm", "-", *options, input=text)["h2_squared"] == 0.25


def test_a_saved_result_and_out_hold_the_final_weights(tmp_path):
    out = tmp_path / "out.graphml"
    done = h2swarm("optimize", EDGES, "--inputs", "hub,007", "--rounds", 3, "--json", "--out", out)
    (tmp_path / "result.json").write_text(done.stdout)
    assert read(tmp_path / "result.json").edges == read(out).edges != read(EDGES, inputs="7").edges
    assert read(out).inputs == ("007", "hub")


def test_out_is_refused_before_the_file_is_even_read(tmp_path):
    done = h2swarm("optimize", "absent.csv", "--out", tmp_path / "no" / "out.csv", code=2)
    assert "Cannot write" in done.stderr


def test_a_missing_file_is_bad_input():
    assert "absent.csv. No such file" in h2swarm("norm", "absent.csv", code=2).stderr
