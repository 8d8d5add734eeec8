"""What h2swarm writes: exact, safe to open, and whole or absent."""

import csv
import errno
import json
import shutil
import subprocess

import networkx as nx
import pytest
from hypothesis import HealthCheck, example, given, settings
from hypothesis import strategies as st

from h2swarm import InputError, Network, RunError
from h2swarm.core.network.formats.atomic import replacing
from h2swarm.core.network.formats.document import from_document, to_document
from h2swarm.core.network.formats.reading import read
from h2swarm.core.network.formats.writing import check_writable, write
from support.means import require

AWKWARD = [
    *("=1+1", "'=1+1", "-1", "@a", "+", "'", "''", "' a'", " a", "a ", "a", "", "007", "7", "1,5"),
    *("#x", "%x", "a # b", "source", "target", "weight", "x", "y", "all", "a;b", "a|b", "a\tb"),
    *(
        '"',
        'a "b"',
        "a\nb",
        "a\n#b",
        "a\\",
        "\\N",
        "<b>&amp;",
        "<!ENTITY",
        "[red]",
        "{}",
        "{'a",
        "//",
    ),
]
NAMES = st.sampled_from(AWKWARD) | st.text(
    st.characters(exclude_categories=["Cs", "Cc", "Cn", "Cf"])
)
WEIGHTS = st.floats(min_value=5e-324, max_value=1e300) | st.just(1.0)
ROUND_TRIP = settings(max_examples=40, suppress_health_check=[HealthCheck.function_scoped_fixture])
STAR = Network([("hub", name, 0.1) for name in AWKWARD], inputs=["hub"])
MIRRORED = Network([("a", "b", 1), ("b", "a", 1), ("b", "c", 2), ("c", "b", 3)], inputs=["a"])


@st.composite
def networks(draw):
    names = draw(st.lists(NAMES, min_size=3, max_size=6, unique=True))
    pairs = [(name, draw(st.sampled_from(names[:i]))) for i, name in enumerate(names) if i]
    pairs += [(b, a) for a, b in pairs if draw(st.booleans())]
    return Network(
        [(a, b, draw(WEIGHTS)) for a, b in pairs],
        nodes=draw(st.permutations(names)),
        leaders=names[: draw(st.integers(0, 1))],
        inputs=[names[2], names[1]],
        noise=draw(st.sampled_from(["inputs", "all", names[:0:-1]])),
        positions={names[0]: (0.1, 2), names[1]: (1e-7, 2, 3)},
    )


def everything(network):
    fields = ("followers", "leaders", "edges", "leader_links", "noise", "positions")
    return {field: getattr(network, field) for field in fields}


@pytest.mark.parametrize("name", ["n.json", "n.graphml"])
@ROUND_TRIP
@given(network=networks())
@example(network=STAR)
@example(network=MIRRORED)
@example(network=Network([], inputs=["lone", "other"], positions={"lone": (0, 0)}))
def test_json_and_graphml_keep_everything(tmp_path, name, network):
    write(network, tmp_path / name)
    assert everything(read(tmp_path / name)) == everything(network)


@ROUND_TRIP
@given(network=networks())
def test_the_document_is_plain_json_and_keeps_everything(network):
    document = json.loads(json.dumps(to_document(network)))
    assert everything(from_document(document)) == everything(network)


@ROUND_TRIP
@given(network=networks())
@example(network=STAR)
@example(network=MIRRORED)
def test_csv_keeps_every_edge(tmp_path, network):
    write(network, tmp_path / "n.csv")
    back = read(tmp_path / "n.csv", inputs=to_document(network)["inputs"], leaders=network.leaders)
    assert [({a, b}, w) for a, b, w in back.edges] == [({a, b}, w) for a, b, w in network.edges]
    assert back.leader_links == network.leader_links


def test_a_csv_has_no_live_formula(tmp_path):
    write(STAR, tmp_path / "n.csv")
    with (tmp_path / "n.csv").open(newline="") as file:
        rows = list(csv.reader(file))
    assert [len(row) for row in rows] == [3] * (len(AWKWARD) + 1)
    assert not [cell for row in rows for cell in row if cell.lstrip().startswith(tuple("=+-@"))]


def test_networkx_reads_our_graphml(tmp_path):
    write(STAR, tmp_path / "n.graphml")
    assert list(nx.read_graphml(tmp_path / "n.graphml").edges(data="weight")) == STAR.edges


def test_graphviz_draws_each_name_as_it_is(tmp_path):
    require("graphviz", shutil.which("dot"), "Graphviz is not installed")
    write(STAR, tmp_path / "n.dot")
    drawn = json.loads(subprocess.check_output(["dot", "-Tjson", tmp_path / "n.dot"]))
    steps = [node.get("_ldraw_", []) for node in drawn["objects"]]
    labels = ["\n".join(step["text"] for step in node if "text" in step) for node in steps]
    assert labels == list(STAR.followers)
    assert len(drawn["edges"]) == len(AWKWARD)


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    def fill_the_disk():
        with replacing(tmp_path / "n.csv") as file:
            file.write(b"new")
            raise OSError(errno.ENOSPC, "No space left on device")

    (tmp_path / "n.csv").write_text("old")
    with pytest.raises(RunError, match="No space"):
        fill_the_disk()
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_writing_keeps_links_and_permissions(tmp_path):
    (tmp_path / "real.json").touch(mode=0o600)
    (tmp_path / "link.json").symlink_to("real.json")
    write(MIRRORED, tmp_path / "link.json")
    assert read(tmp_path / "real.json").edges == MIRRORED.edges
    assert (tmp_path / "real.json").stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("absent/n.json", "no folder"),
        (".", "is a folder"),
        ("n.xlsx", "End it with"),
        ("n" * 300 + ".json", "too long"),
        ("n.graphml", "cannot hold"),
    ],
    ids=lambda value: value[:20],
)
def test_unwritable_paths_are_refused(tmp_path, name, cause):
    with pytest.raises(InputError, match=cause):
        check_writable(tmp_path / name, Network([("a", "\x1b")], inputs="a"))
    assert not list(tmp_path.iterdir())
