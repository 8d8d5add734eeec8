"""Edge lists, matrices and positions in tables."""

import pytest

PATH = [("a", "b", 1.5), ("b", "c", 2)]
UNIT_PATH = [("a", "b", 1), ("b", "c", 1)]
NUMBERED_PATH = [("1", "2", 1.5), ("2", "3", 2)]


@pytest.mark.parametrize(
    "text",
    [
        "WEIGHT,Target,SOURCE\n1.5,b,a\n2,c,b",
        ",source,target,weight\n0,a,b,1.5\n1,b,c,2",
        "Source,Target,Type,Id,Label,Weight\na,b,Undirected,0,,1.5\nb,c,Undirected,1,,2",
        "From Node;To Node;Weight [S]\na;b;1,5\nb;c;2",
        "EndNodes_1,EndNodes_2,Weight\na,b,1.5\nb,c,2",
        "weight,left,right\n1.5,a,b\n2,b,c",
        "# weight from to\n1.5 a b\n2 b c",
        "Site plan, version 2\nMeasured,2024\nfrom,to,weight\na,b,1.5\nb,c,2",
        "The links of my swarm\nsource target weight\na b 1.5\nb c 2",
        "source,target,weight\na,b,1.5\nsource,target,weight\nb,c,2",
        "source,target,weight,note\na,b,1.5,x;y\nb,c,2,z;w",
        'source,target,weight\na,b,"1,5"\nb,c,2',
        "a b 1.5 #first\nb c 2#second",
        "a\t\tb\t1.5\nb\tc\t\t2",
        "a b {'weight': 1.5, 'colour': 'red'}\nb c {'weight': np.float64(2.0)}",
    ],
)
def test_edge_lists(opened, text):
    assert opened(text, inputs="a").edges == PATH


@pytest.mark.parametrize(
    ("text", "first"),
    [
        ("node1,node2\nnode2,node3", "node1"),
        ("u v\nv w", "u"),
        ("x,y\ny,z", "x"),
        ("a,source\nsource,target", "a"),
        ("source,target,1\ntarget,a,1", "source"),
        ("0 1\n1 2", "0"),
        ("New York,Los Angeles\nLos Angeles,San Diego", "New York"),
    ],
)
def test_an_edge_is_never_taken_for_a_header(opened, text, first):
    edges = opened(text, inputs=[first]).edges
    assert len(edges) == 2
    assert edges[0][0] == first


def test_an_unknown_header_above_numbers(opened, notes):
    assert opened("left,right\n1,2\n2,3", inputs=[1]).followers == ("1", "2", "3")
    assert "header" in notes()


def test_more_columns_need_a_header_or_a_number(opened, refusal):
    text = "a b 1.5 1999\nb c 2 2001"
    assert "--weight 3" in refusal(text, inputs="a")
    assert opened(text, inputs="a", weight="3").edges == PATH


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("source,target,weight\na,b,1,5\nb,c,2", "Line 2 has 4 cells"),
        ("a,b,heavy\nb,c,2", "'a'-'b' is 'heavy', which is no number"),
        ("a,b,1_0", "no number"),
        ("a,b,#N/A\nb,c,2", "no number"),
        ("a,b,1\nb", "Line 2 is no edge"),
        ('a,b,1\nb,"c', "never closes"),
        ("source,target,weight,km\na,b,1.5,3\nb,c,2", "truncated"),
        ("# Nodes: 3 Edges: 3\na b\nb c\n", "promises 3 edges"),
        ("source,weight\n1,2\n2,3", "needs a source and a target"),
        ("source,target,Weight,WEIGHT\na,b,1,2", "could each be the weight"),
        ("a,#x,1\n#x,b,1", "comment or an edge"),
        ("a;b;1.5\nb;c;2,5", "decimal marks differ"),
        ("a,b,-1", "negative"),
        ("a,b,nan", "NaN"),
        ("a,b,1e999", "infinite"),
        (" \n", "empty"),
    ],
)
def test_bad_edge_lists(refusal, text, cause):
    assert cause in refusal(text, inputs="a")


def test_what_may_have_been_lost_gets_a_note(opened, notes):
    opened("a,b,1\n#x,b,1\nb,B,1", inputs="a")
    assert "shaped like an edge, first on line 2" in notes()
    assert "'b' and 'B' look alike" in notes()


@pytest.mark.parametrize(
    ("cells", "options", "weights"),
    [
        (["1,234", "2"], {"decimal": "comma"}, [1.234, 2]),
        (["1,234", "2"], {"decimal": "point"}, [1234, 2]),
        (["1,234", "2.5"], {}, [1234, 2.5]),
        (["1,234", "2,5"], {}, [1.234, 2.5]),
        (["1.234", "2,5"], {}, [1234, 2.5]),
        (["1.234", "2"], {}, [1.234, 2]),
        (["0,125", "2"], {}, [0.125, 2]),
        (["1\u202f234,5", "2,5E−1"], {}, [1234.5, 0.25]),
    ],
)
def test_a_column_has_one_decimal_mark(opened, cells, options, weights):
    text = "a\tb\t{}\nb\tc\t{}".format(*cells)
    assert opened(text, inputs="a", **options).weights.tolist() == weights


def test_a_comma_before_three_digits_is_ambiguous_except_among_semicolons(opened, refusal):
    assert "--decimal" in refusal("a\tb\t1,234", inputs="a")
    assert opened("a;b;1,234", inputs="a").weights.tolist() == [1.234]


@pytest.mark.parametrize(
    "text",
    [
        ",a,b,c\na,9,1.5,0\nb,1.5,9,2\nc,0,2,9",
        "node,a,b,c\nc,0,2,0\na,0,1.5,0\nb,1.5,0,2",
        "a b c\na 0 1.5 0\nb 1.5 0 2\nc 0 2 0",
        ",a,b,c\na,-,1.5,\nb,1.5,-,2\nc,,2,-",
        "a,b,c\n0,1.5,0\n1.5,0,2\n0,2,0",
        "a,0,1.5,0\nb,1.5,0,2\nc,0,2,0",
        ",a,b,c\na,1.5,-1.5,0\nb,-1.5,3.5,-2\nc,0,-2,2",
        ",a,b,c\na,-1.5,1.5,0\nb,1.5,-3.5,2\nc,0,2,-2",
    ],
)
def test_labelled_matrices(opened, text):
    assert opened(text, inputs="a").edges == PATH


def test_a_matrix_may_label_its_nodes_like_columns(opened):
    text = ",source,target,x,y\nsource,0,1,0,0\ntarget,1,0,2,0\nx,0,2,0,3\ny,0,0,3,0"
    assert opened(text, inputs="x").weights.tolist() == [1, 2, 3]


@pytest.mark.parametrize("top", ["", "Adjacency of the ring, 2024\n"])
def test_a_matrix_longer_than_the_rows_that_tell_its_layout(opened, refusal, top):
    size = 210
    rows = [",".join("01"[abs(i - j) == 1] for j in range(size)) for i in range(size)]
    assert len(opened(top + "\n".join(rows), inputs=[size]).edges) == size - 1
    assert "truncated" in refusal(top + "\n".join(rows[:-1]), inputs=[1])


def test_three_by_three_is_ambiguous_only_if_both_readings_are_valid(opened, refusal):
    both = "0,1,2\n1,0,2\n2,2,0"
    assert "--format edges or --format adjacency" in refusal(both, inputs=[1])
    assert opened(both, inputs=[1], format="adjacency").weights.tolist() == [1, 2, 2]
    assert opened(both, inputs=[1], format="edges", drop_unreachable=True).edges == [("0", "1", 2)]
    assert len(opened("1,2,1\n2,3,1\n3,1,1", inputs=[1]).edges) == 3
    assert opened("1.5,-1.5,0\n-1.5,3.5,-2\n0,-2,2", inputs=[1]).edges == NUMBERED_PATH


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (",a,b,c\na,0,1,0\nb,1,0,2\nc,0,3,0", "from 'b' to 'c' is 2.0, and the one back is 3.0"),
        ("0,1,0,0\n0,0,1,0\n0,0,0,1\n0,0,0,0", "asymmetric"),
        (",a,b,c\na,0,1,0\nb,1,0,-2\nc,0,-2,0", "negative"),
        (",a,b\na,0,inf\nb,inf,0", "is inf"),
        ("0,1,0,0\n1,0,n/a,0\n0,1,0,1\n0,0,1,0", "row 2 and column 3 is 'n/a'"),
        (",a,b,c,d\na,0,1,0,0\nb,1,0,1,0\nC,0,1,0,1\nd,0,0,1,0", "The row 'C'"),
    ],
)
def test_bad_matrices(refusal, text, cause):
    assert cause in refusal(text, inputs="a")


def test_a_grounded_laplacian_does_not_lose_its_ground_in_silence(opened, notes):
    text = "2.5,-1.5,0\n-1.5,3.5,-2\n0,-2,2"
    assert opened(text, inputs=[3]).inputs == ("1", "3")
    assert opened(text, inputs=[3], format="laplacian").inputs == ("3",)
    assert "Ignored the Laplacian's diagonal" in notes()


@pytest.mark.parametrize(
    "text",
    [
        "name,x,y\na,0.2,0\nb,0.3,0\nc,0.4,0",
        "Y [m];X [m];ID\n0;0,2;a\n0;0,3;b\n0;0,4;c",
        "a,0,0,0.2\nb,0,0,0.3\nc,0,0,0.4",
    ],
)
def test_positions_at_exactly_the_radius_are_linked(opened, refusal, text):
    network = opened(text, inputs="a", radius=0.1)
    assert network.edges == UNIT_PATH
    assert 0.4 in network.positions["c"]
    assert "--radius" in refusal(text.replace("a,0,0,", "name,x,y,z\na,0,0,"), inputs="a")


@pytest.mark.parametrize(
    ("text", "radius", "cause"),
    [
        ("name,x,y\na,0,0\na,1,1", 2, "More than one position"),
        ("name,x,y\na,0,0\nb,1", 2, "Line 3"),
        ("name,x,y\na,0,0\nb,1,nan", 2, "position for 'b'"),
        ("1,0,0\n2,1,1", 2, "header"),
        ("source,target\na,b", 2, "Leave out --radius"),
        ("name,x,y\na,0,0", float("nan"), "positive finite"),
    ],
)
def test_bad_positions(refusal, text, radius, cause):
    assert cause in refusal(text, inputs="a", radius=radius)
