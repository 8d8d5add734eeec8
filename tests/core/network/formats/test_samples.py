"""One network in every text format, clean, saved in other ways, and damaged."""

import codecs
import gzip
import json
from contextlib import suppress

import pytest
from click import command
from click.testing import CliRunner
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from h2swarm import InputError
from h2swarm.core.circuit.evaluator import h2_norm
from h2swarm.core.network.formats.contents import FORMATS
from h2swarm.core.network.formats.reading import read
from h2swarm.launch.cli.files import network_argument
from support.cases import ROOT, SAMPLES
from support.means import require

NETWORKS = SAMPLES / "networks"
SHARED = ROOT.parent / "shared" / "networks"
NAMES, NUMBERS = ["Zürich", "007", "7", "São Paulo", "hub"], list("12345")
LINKS = [(0, 1, 1.5), (0, 2, 0.25), (1, 2, 2), (1, 3, 1250), (2, 4, 0.125), (3, 4, 4)]
NEAR = [(0, 1, 1), (0, 3, 1), (1, 2, 1), (2, 3, 1), (3, 4, 1)]
NAMED = [
    *("edges.csv", "edges.tsv", "edges.txt", "headerless.csv", "adjacency.csv", "by-hand.json"),
    *("node-link.json", "sites.graphml", "sites.gexf", "sites.gml", "sites.net"),
]
CASES = {
    **dict.fromkeys(
        NAMED,
        (NAMES, LINKS),
    ),
    **dict.fromkeys(["laplacian.csv", "matrix.mtx", "case5.m"], (NUMBERS, LINKS)),
    **dict.fromkeys(["positions.csv", "crazyswarm2.yaml"], (NAMES, NEAR)),
    "crazyswarm.yaml": (NUMBERS, NEAR),
}
TABLES = [name for name in CASES if name.endswith(".csv")]

SAVED = {
    "clean": str.encode,
    "gzip": lambda text: gzip.compress(text.encode()),
    "utf-16-be with a mark": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    **{
        codec: lambda text, codec=codec: text.encode(codec)
        for codec in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
    },
    **{
        repr(end): lambda text, end=end: text.replace("\n", end).encode()
        for end in ("\r\n", "\r", "\r\r\n", "  \n", "\n\n")
    },
    "no last line end": lambda text: text.rstrip().encode(),
    "empty lines first": lambda text: f"\n\n{text}".encode(),
}
TYPED = {
    "semicolons, decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "tabs, decimal commas": lambda text: text.replace(",", "\t").replace(".", ","),
    "separator hint": lambda text: "sep=|\n" + text.replace(",", "|"),
    "padding": lambda text: text.replace(",", " \t, "),
    "empty rows": lambda text: text.replace("\n", "\n,,,\n"),
    "empty columns": lambda text: ",," + text.replace("\n", ",,\n,,"),
    "title": lambda text: "Links of the test site,,\n\n" + text,
    "title with a comma": lambda text: '"Links, as measured"\n' + text,
    "comments": lambda text: "# one, two; it's \"odd\n" + text.replace("\n", " # seen\n% so\n"),
    "quotes": lambda text: '"' + text.strip().replace(",", '","').replace("\n", '"\n"') + '"',
}


def sample(name):
    return (NETWORKS / name).read_text(encoding="utf-8")


def options_for(name):
    names, links = CASES[name]
    return {"inputs": [names[4]], "radius": 0.5 if links is NEAR else None}


def assert_is_the_sample(network, name):
    names, links = CASES[name]
    assert sorted(network.followers) == sorted(names)
    assert network.edges == [(names[a], names[b], w) for a, b, w in links]


@pytest.mark.parametrize("way", SAVED)
@pytest.mark.parametrize("name", CASES)
def test_every_way_of_saving_gives_the_clean_result(opened, name, way):
    assert_is_the_sample(opened(SAVED[way](sample(name)), name, **options_for(name)), name)


@pytest.mark.parametrize("way", TYPED)
@pytest.mark.parametrize("name", TABLES)
def test_every_way_of_typing_a_table_gives_the_clean_result(opened, name, way):
    assert_is_the_sample(opened(TYPED[way](sample(name)), name, **options_for(name)), name)


@pytest.mark.parametrize("name", ["edges.txt", "matrix.mtx", "sites.net", "sites.gml"])
def test_decimal_commas_between_spaces(opened, name):
    assert_is_the_sample(opened(sample(name).replace(".", ","), name, **options_for(name)), name)


@pytest.mark.parametrize("name", CASES)
def test_the_content_alone_tells_the_format(opened, name):
    assert_is_the_sample(opened(sample(name), "download", **options_for(name)), name)


@pytest.mark.parametrize(
    "name",
    [
        *(n for n in CASES if n.endswith(("json", "graphml", "gexf", "gml", ".m", "mtx"))),
        "adjacency.csv",
    ],
)
def test_a_file_cut_anywhere_is_refused(refusal, name):
    text = sample(name).rstrip(";\n").removesuffix(",0")
    start = len(text) // 3
    for end in range(start, len(text)):
        assert "Cannot read" in refusal(text[:end], name, **options_for(name)), text[:end]


def test_a_cut_gzip_file_is_refused(refusal):
    assert "truncated" in refusal(gzip.compress(sample("edges.csv").encode())[:-5])


PIECES = st.sampled_from(
    [
        *(bytes([c]) for c in b"\n\t ,;\"'#%*[]{}<>:&-.09e"),
        b"1e999",
        b"nan",
        b"-1",
        b"99999",
        b"null",
    ]
) | st.binary(max_size=3)
FUZZ = settings(max_examples=40, suppress_health_check=[HealthCheck.function_scoped_fixture])


def assert_network_or_refusal(opened, data, name, **options):
    with suppress(InputError):
        network = opened(data, name, **options)
        assert network.followers
        assert ((network.weights > 0) & (network.weights < float("inf"))).all()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", CASES)
@FUZZ
@given(edits=st.lists(st.tuples(st.integers(0, 999), st.integers(0, 9), PIECES), max_size=5))
def test_a_damaged_sample_gives_a_network_or_our_error(opened, name, edits):
    data = bytearray(sample(name).encode())
    for place, length, piece in edits:
        start = place * len(data) // 1000
        data[start : start + length] = piece
    assert_network_or_refusal(opened, bytes(data), name, **options_for(name))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("format", [None, *FORMATS])
@FUZZ
@given(data=st.binary() | st.lists(PIECES, max_size=40).map(b"".join))
def test_any_bytes_give_a_network_or_our_error(opened, format, data):
    assert_network_or_refusal(opened, data, "bytes", format=format, inputs=["0"])


KEYS = st.sampled_from(
    [
        *("edges", "links", "nodes", "source", "target", "weight", "id", "pos", "positions"),
        *("inputs", "leaders", "noise", "version"),
    ]
)
VALUES = st.recursive(
    st.none() | st.booleans() | st.integers(0, 2) | st.floats() | KEYS,
    lambda values: st.lists(values, max_size=3) | st.dictionaries(KEYS, values, max_size=3),
    max_leaves=10,
)


@FUZZ
@given(document=st.dictionaries(KEYS, VALUES, max_size=4), radius=st.sampled_from([None, 1]))
def test_any_json_gives_a_network_or_our_error(opened, document, radius):
    assert_network_or_refusal(opened, json.dumps(document), "any.json", radius=radius)


@pytest.mark.parametrize("name", ["version-1.json", "version-1.graphml"])
def test_files_of_format_version_1_open(name):
    network = read(NETWORKS / name)
    assert network.edges == [("a", "b", 0.1), ("b", "a", 0.1), ("b", "Zürich", 2.5)]
    assert network.leader_links == (("a", None, 1), ("Zürich", "base", 3))
    assert network.noise == ("b",)
    assert network.positions == {"a": (0, 1.5), "base": (1, 2, 3)}


@pytest.mark.parametrize("name", ["version-1.json", "version-1.graphml"])
def test_a_newer_version_is_refused(refusal, name):
    assert "Upgrade" in refusal(sample(name).replace('"version": 1', '"version": 2'), name)


def test_real_networks_give_their_known_values():
    require("shared", SHARED.is_dir(), "the folder of real networks is absent")
    load = command()(network_argument(lambda network: network))
    for row in json.loads((SHARED / "expected.json").read_text()):
        arguments = [str(SHARED / row["file"]), *row["options"]]
        outcome = CliRunner().invoke(load, arguments, standalone_mode=False)
        if "refused" in row:
            assert isinstance(outcome.exception, InputError)
            assert row["refused"] in str(outcome.exception).lower()
        else:
            network = outcome.return_value
            assert len(network.followers) == row["followers"], row
            assert h2_norm(network) ** 2 == pytest.approx(row["h2_squared"], rel=1e-9), row
