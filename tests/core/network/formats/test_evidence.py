"""Files that speak against their plain reading: each is followed, or refused with a way out."""

import json
import re

import pytest
from click import command
from click.testing import CliRunner

from h2swarm import InputError, Network, h2_norm, write
from h2swarm.launch.cli.files import network_argument
from support.cases import SAMPLES

INPUTS = SAMPLES / "inputs"
PATH = "1-2:2 2-3:0.5 3-4:4"
UNIT_PATH = "1-2 2-3 3-4"
# What the refusals of foreign formats tell the user to write.
REWRITTEN = {
    "types.sif": "1\t2\n2\t3\n",
    "neighbours.graph": "1 2\n1 3\n2 1\n2 3\n3 1\n3 2\n3 4\n4 3",
}


def links(network):
    """The edges in short, as `a-b:weight`, and without a weight of 1."""
    edges = sorted((*sorted((a, b)), w) for a, b, w in network.edges)
    return " ".join(f"{a}-{b}" + f":{w:g}" * (w != 1) for a, b, w in edges)


def first_advice(message):
    """The options in the first clause that names any, as keywords."""
    clause = next(part for part in re.split(r"[;.] ", message) if "--" in part)
    return {k.replace("-", "_"): v for k, v in re.findall(r"--([a-z-]+) ([a-z-]+)", clause)}


@pytest.mark.parametrize(
    "row", json.loads((INPUTS / "expected.json").read_text()), ids=lambda row: row["file"]
)
def test_each_sample_gives_its_value_at_once_or_by_the_advice(row, tmp_path):
    load = command()(network_argument(lambda network: network))

    def run(path, *more):
        return CliRunner().invoke(load, [str(path), *row["options"], *more], standalone_mode=False)

    outcome = run(INPUTS / row["file"])
    if "refused" in row:
        assert isinstance(outcome.exception, InputError)
        assert re.search(row["refused"].replace("header", "header.*"), str(outcome.exception))
        return
    if outcome.exception:
        assert "or_refused" in row, outcome.exception
        message = str(outcome.exception)
        if row["file"] in REWRITTEN:
            assert row["or_refused"].removeprefix("it is ") in message
            (tmp_path / "edges.txt").write_text(REWRITTEN[row["file"]])
            outcome = run(tmp_path / "edges.txt")
        else:  # the message offers both readings of the triangle, and the matrix second
            advice = re.findall(r"--[a-z-]+ [a-z]+", message)[row["file"] == "triangle.json"]
            outcome = run(INPUTS / row["file"], *advice.split())
    assert h2_norm(outcome.return_value) ** 2 == pytest.approx(row["h2_squared"], rel=1e-10)


FOLLOWED = {
    "column numbers above floats": ("0,1,2\n1,2,2.0\n2,3,0.5\n3,4,4.0", PATH),
    "column numbers and an index": (",0,1,2\n0,1,2,2\n1,2,3,0.5\n2,3,4,4", PATH),
    "two column numbers and an index": (",0,1\n0,1,2\n1,2,4", "1-2 2-4"),
    "column numbers above words": ("0,1\na,b\nb,c", "a-b b-c"),
    "an index and own names": (",left,right\n0,1,2\n1,2,3\n2,3,4", UNIT_PATH),
    "R's write.csv": ('"","V1","V2","V3"\n"1",1,2,2\n"2",2,3,0.5\n"3",3,4,4', PATH),
    "R's write.table": ('"from" "to" "weight"\n"1" 1 2 2\n"2" 2 3 0.5\n"3" 3 4 4', PATH),
    "R's names above words": ("V1,V2\na,b\nb,c", "a-b b-c"),
    "R's names for numbers": (",X5,X7,X9\n5,0,1,0\n7,1,0,2\n9,0,2,0", "5-7 7-9:2"),
    "MATLAB's names": ("Var1,Var2,Var3\n1,2,2\n2,3,0.5\n3,4,4", PATH),
    "counts above weights": ("4 3\n1 2 2\n2 3 0.5\n3 4 4", PATH),
    "counts above words": ("3 2\na b\nb c", "a-b b-c"),
    "a size above a pattern": ("4 4 3\n2 1\n3 2\n4 3", UNIT_PATH),
    "counts above a header": ("4 3\nsource target\n1 2\n2 3\n3 4", UNIT_PATH),
    "a size alone": ("4\n1 2\n2 3\n3 4", UNIT_PATH),
    "a size above a matrix": ("4 4\n0 1 0 0\n1 0 1 0\n0 1 0 1\n0 0 1 0", UNIT_PATH),
    "a size in a comment": (
        "%%MatrixMarket matrix coordinate real symmetric\n% 4 4 3\n2 1 2\n3 2 0.5\n4 3 4",
        PATH,
    ),
    "numbers above a matrix": ("1,2,3,4\n0,1,0,0\n1,0,1,0\n0,1,0,1\n0,0,1,0", UNIT_PATH),
    "numbers beside a matrix": ("1,0,2,0\n2,2,0,3\n3,0,3,0", "1-2:2 2-3:3"),
    "labels like a header": ("u,v,w\n0,2,0\n2,0,3\n0,3,0", "u-v:2 v-w:3"),
    "labels in two spellings": (",1,2\n1.0,0,3\n2.0,3,0", "1-2:3"),
    "a title as wide as the data": ("Exported,today\nsource,target\na,b\nb,c", "a-b b-c"),
    "two spellings": ("1,2.0\n2,3.0\n3.00,4", UNIT_PATH),
    "two spellings with commas": ("1;2,0\n2;3,0\n3;4", UNIT_PATH),
    "R's exponent": ("1,1e+05\n100000,2", "1-100000 100000-2"),
    "savetxt": ("1.000e+00 2.000e+00 5.000e-01\n2.000e+00 1.200e+01 1.000e+00", "1-2:0.5 12-2"),
    "two spellings in JSON": ("[[1, 2.0], [2, 3.0], [3, 4]]", UNIT_PATH),
    "a matrix in JSON": ("[[0,2,0,0],[2,0,0.5,0],[0,0.5,0,4],[0,0,4,0]]", PATH),
    "KONECT, one mode": ("% sym positive\n% 3 4 4\n1 2 2\n2 3 0.5\n3 4 4", PATH),
    "KONECT, two modes": ("% bip unweighted\n1 1\n2 1\n2 2", "1-right-1 2-right-1 2-right-2"),
    "KONECT, sides apart already": ("% bip unweighted\n1 3\n2 3", "1-3 2-3"),
    # These give no evidence, and read as they stand.
    "an edge 0-1 of weight 2": ("0,1,2\n1,2,3\n2,3,1\n3,4,1", "0-1:2 1-2:3 2-3 3-4"),
    "an edge 0-1": ("0,1\n1,2\n2,3", "0-1 1-2 2-3"),
    "edges from 1 and 2": ("1,3,1\n2,1,1", "1-2 1-3"),
    "a first edge like counts": ("5 4\n2 1\n6 2\n1 3\n4 1", "1-2 1-3 1-4 2-6 4-5"),
    "leading zeros": ("007,7\n7,07", "007-7 07-7"),
    "sections": ("1.1,1.10\n1.1,1.2\n1.1,2", "1.1-1.10 1.1-1.2 1.1-2"),
    "thousands": ("1;1.000\n1;1.001\n1;2", "1-1.000 1-1.001 1-2"),
    "spokes to a hub": ("1 hub 2\n2 hub 0.5", "1-hub:2 2-hub:0.5"),
    "a count in a sentence": ("# sampled from 1000 edges\n1 2\n2 3\n3 4", UNIT_PATH),
    "a first row of weights": ("0,5,2,7\n5,0,9,0\n2,9,0,0\n7,0,0,0", "1-2:5 1-3:2 1-4:7 2-3:9"),
}


@pytest.mark.parametrize(("text", "expected"), FOLLOWED.values(), ids=FOLLOWED)
def test_clear_evidence_is_followed(opened, text, expected):
    assert links(opened(text, "network", inputs=[expected.split("-")[0]])) == expected


DOUBTFUL = {
    "counts": ("4 3\n1 2\n2 3\n3 4", UNIT_PATH),
    "counts, edges first": ("3 4\n1 2\n2 3\n3 4", UNIT_PATH),
    "counts, nodes from 0": ("4 3\n0 1\n1 2\n2 3", "0-1 1-2 2-3"),
    "counts, both directions": ("3 2\n1 2\n2 1\n2 3\n3 2", "1-2 2-3"),
    "column numbers": ("0,1,2\n1,2,0.37\n2,3,0.5", "1-2:0.37 2-3:0.5"),
    "column numbers, no node 0": ("0,1,2\n1,2,2\n2,3,0.5\n3,4,4", PATH),
    "column numbers, repeated": ("0,1\n0,1\n1,2\n2,3", "0-1 1-2 2-3"),
    "labels from 0": ("0,0,1,2\n0,0,1,0\n1,1,0,1\n2,0,1,0", "0-1 1-2"),
    "labels of any size": ("0 10 25 31\n10 0 2 0\n25 2 0 3\n31 0 3 0", "10-25:2 25-31:3"),
    "labels of a Laplacian": ("0,4,2,7\n4,1,-1,0\n2,-1,2,-1\n7,0,-1,1", "2-4 2-7"),
    "two modes by a comment": ("# bipartite\n1 1\n2 1", "1-right-1 2-right-1"),
    "two modes by the columns": ("user_id,movie_id\n1,1\n2,1", "1-right-1 2-right-1"),
    "two modes by the size": ("2 3 4\n1 1 1\n1 2 1\n2 2 1\n2 3 1", None),
}


@pytest.mark.parametrize(("text", "expected"), DOUBTFUL.values(), ids=DOUBTFUL)
def test_doubt_is_refused_with_the_option_that_settles_it(opened, refusal, text, expected):
    expected = expected or "1-right-1 1-right-2 2-right-2 2-right-3"
    inputs = [expected.split("-")[0]]
    advice = first_advice(refusal(text, inputs=inputs))
    assert links(opened(text, inputs=inputs, **advice)) == expected


def test_a_small_matrix_is_not_taken_for_edges(opened, refusal):
    assert links(opened("0 1 2\n1 0 5\n2 5 0", inputs=[1], first_row="header")) == "1-2:5"
    assert "adjacency matrix" in refusal('{"edges": [[0,1,1],[1,0,1],[1,1,0]]}', inputs=[1])


def test_the_first_row_may_be_data_after_all(opened):
    assert links(opened("4 3\n1 2\n2 3\n1 4", inputs=[1], first_row="data")) == "1-2 1-4 2-3 3-4"
    matrix = "0,1,2,3\n1,0,1,0\n2,1,0,1\n3,0,1,0"
    assert len(opened(matrix, inputs=[1], first_row="data").followers) == 4
    assert links(opened("from,to\nto,b", inputs="b", first_row="data")) == "b-to from-to"


@pytest.mark.parametrize("middle", ["u,v", "i,j", "node1,node2", "from,to", "source,target", "x,y"])
@pytest.mark.parametrize("above", ["", "a,b\n", "a,b\nb,c\n"])
def test_no_edge_is_skipped_as_a_title(opened, above, middle):
    text = f"p,q\n{above}{middle}\nd,e"
    inputs = ["p", "d", middle.split(",")[0], *above[:1]]
    assert len(opened(text, inputs=inputs).edges) == text.count("\n") + 1


def test_a_node_may_recur_far_below_what_looks_like_a_header(opened):
    text = "u,v\n" + "".join(f"n{i},n{i + 1}\n" for i in range(300)) + "n300,u"
    assert len(opened(text, inputs="n0").edges) == 302


def test_edges_above_a_header_are_not_lost(refusal):
    assert "'weight', which is no number" in refusal("a,b,1\nsource,target,weight\nb,c,2")


@pytest.mark.parametrize(
    "top",
    [
        *("% sym unweighted\n% 3 4 4", "% bip unweighted\n% 3", "# 4 nodes, 3 edges"),
        *("# Number of edges: 3", "% nodes=4 edges=3", "edges:3", "*Vertices 3\n*Edges 3"),
    ],
)
def test_a_promised_count_is_held_to(refusal, top):
    assert "promises 3 edges" in refusal(f"{top}\n1 2\n2 3\n", "network", inputs=[1])


def test_a_number_is_found_in_either_spelling(opened):
    assert opened("1.0,2.0\n2.0,3.0", leaders=[1]).leaders == ("1.0",)
    assert opened("1,2.0\n2,3", leaders=["2.0"]).leaders == ("2",)


def test_names_that_would_merge_are_not_written_as_csv(tmp_path):
    with pytest.raises(InputError, match=r"Write a \.json"):
        write(Network([("2", "2.0")], inputs="2"), tmp_path / "n.csv")


@pytest.mark.parametrize("sign", [1, -1])
def test_a_diagonal_holds_leader_links(opened, sign):
    rows = [[3.5, -1, 0, 0], [-1, 3, -2, 0], [0, -2, 4, -1], [0, 0, -1, 1]]
    text = "\n".join(",".join(f"{sign * cell:g}" for cell in row) for row in rows)
    assert opened(text).grounding.tolist() == [2.5, 0, 1, 0]
    assert opened(text, inputs=[1, 3, 4]).grounding.tolist() == [2.5, 0, 1, 1]
    assert opened(text, leaders=[1]).grounding.tolist() == [1, 1, 0]


def test_a_diagonal_that_may_be_rounded_or_has_no_meaning_is_refused(opened, refusal):
    rounded = "0.67,-0.33,-0.33\n-0.33,0.67,-0.33\n-0.33,-0.33,0.67"
    assert first_advice(refusal(rounded, inputs=[1])) == {"format": "grounded"}
    assert opened(rounded, format="grounded").grounding == pytest.approx([0.01] * 3)
    assert opened(rounded, inputs=[1], format="laplacian").inputs == ("1",)
    assert "row '2' sums to 2" in refusal("-1,2,0,0\n2,-1,1,0\n0,1,-1,1\n0,0,1,-1", inputs=[1])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (",a,,c\na,0,1,0\nb,1,0,1\nc,0,1,0", "column 2 is blank"),
        (",a,b,\na,0,1,0\nb,1,0,1\nc,0,1,0", "column 3 is blank"),
        (",a,b,c\na,0,1,0\n,1,0,1\nc,0,1,0", "row 2 is blank"),
        ("node,a,,c\na,0,1,0\n,1,0,1\nc,0,1,0", "row and column 2 is blank"),
        (",a,a,c\na,0,1,0\na,1,0,1\nc,0,1,0", "the same label"),
        (",a,b,All\na,0,2,2\nb,2,0,2\nAll,2,2,4", "'All', hold sums"),
        ("name,bus0,bus1,weight\nl1,1,2,1\nl2,2,3,1\nTotal,3,5,2", "'Total', holds sums"),
    ],
)
def test_a_faulty_label_is_named(refusal, text, cause):
    assert cause in refusal(text, inputs="a")


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("SIF", "1\tpp\t2\n1\tpp\t3"),
        ("SIF", "a binds b c\nb binds d"),
        ("METIS", "4 4\n2 4\n1 3\n2 4\n1 3"),
        ("METIS", "% weighted\n3 2 001\n2 5\n1 5 3 7\n2 7"),
        (
            "METIS",
            "300 300\n" + "".join(f"{(i - 1) % 300 + 1} {(i + 1) % 300 + 1}\n" for i in range(300)),
        ),
        ("DIMACS", "c a path\np edge 3 2\ne 1 2\ne 2 3"),
        ("DIMACS", "p sp 2 2\na 1 2 5\na 2 1 5"),
        ("DIMACS", "t # 0\nv 0 1\nv 1 1\ne 0 1\ne 1 2\ne 2 3"),
        ("UCINET", "DL n=3\nformat = edgelist1\ndata:\n1 2\n2 3"),
        ("UCINET", "dl\nn=3\ndata:\n0 1 0\n1 0 1\n0 1 0"),
        ("adjacency list", "1 2 4\n2 1 3\n3 2 4\n4 3 1"),
        ("adjacency list", "a b c\nb c\nc"),
        ("adjacency list", "1: 2 3\n2: 1 3\n3: 1 2"),
        ("neighbours", "[[1, 4], [0, 2], [1, 3], [2, 4], [0, 3]]"),
        ("neighbours", "2 5\n1 3\n2 4\n3 5\n1 4"),
        ("TGF", "1 a\n2 b\n3 c\n#\n1 2\n2 3"),
        ("LGL", "# 1\n2 5\n3 7\n# 2\n3 5"),
        ("GDF", "nodedef>name\na\nb\nedgedef>node1,node2\na,b"),
        ("VNA", "*Tie data\nfrom to\na b"),
        ("LEDA", "LEDA.GRAPH\nvoid\nvoid\n-2\n2\n|{}|\n|{}|\n1\n1 2 0 |{}|"),
        ("SPICE", "R1 1 2 10\nR2 2 0 5\n.end"),
        ("a sign", "1 -> 2\n2 -> 3"),
        ("triangle", "0\n1 0\n2 1 0"),
        ("zeros and ones", "1,0,1\n0,1,1\n1,1,0\n1,1,1"),
    ],
    ids=lambda value: value[:12],
)
def test_a_foreign_format_is_named(refusal, name, text):
    message = refusal(text, "network", inputs=[1])
    assert name in message
    assert "--format edges" in message


def test_what_only_looks_foreign_is_read_when_the_user_says_so(opened):
    assert links(opened("1 pp 2\n2 pp 3", "n.sif", inputs=[1], format="edges")) == "1-pp:2 2-pp:3"


@pytest.mark.parametrize(
    ("ids", "graph", "places"),
    [
        ([1, 2, 3], {}, [(0, 1), (1, 2)]),
        ([2, 0, 1], {}, [(0, 1), (1, 2)]),
        ([0, 2, 1], [], [(0, 1), (1, 2)]),
        (["2", "0", "1"], {}, [(0, 1), (1, 2)]),
    ],
)
def test_older_node_link_files_refer_to_places(opened, ids, graph, places):
    edges = [{"source": a, "target": b} for a, b in places]
    document = {"multigraph": False, "graph": graph, "nodes": [{"id": i} for i in ids]}
    network = opened(json.dumps(document | {"links": edges}), "n.json", inputs=[1])
    assert network.edges == [(str(ids[a]), str(ids[b]), 1) for a, b in places]


def test_igraphs_names_outrank_its_ids(opened):
    nodes = " ".join(f'node [ id {i} name "{i + 1}" ]' for i in range(3))
    text = (
        f"graph [ {nodes} edge [ source 0 target 1 weight 2 ] edge [ source 1 target 2 weight 3 ] ]"
    )
    assert links(opened(text, "n.gml", inputs=[1])) == "1-2:2 2-3:3"
