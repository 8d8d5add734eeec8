import gzip

import pytest

from h2swarm import InputError, read
from h2swarm.core.network.formats.recordings import read_trace, read_tracks
from support.cases import ROOT, SAMPLES, exact_network

K7 = SAMPLES / "faults" / "radios.k7"
GRENOBLE = ROOT.parent / "shared" / "traces" / "grenoble.k7.gz"


@pytest.fixture
def file(tmp_path):
    def write(text, encoding="utf-8"):
        (tmp_path / "file.csv").write_text(text, encoding)
        return str(tmp_path / "file.csv")

    return write


def ratio(trace, sender, receiver, time):
    return trace.delivery(time)[trace.names.index(sender), trace.names.index(receiver)]


@pytest.mark.parametrize(
    "text",
    [
        "time,name,x,y\n10,a,0,0\n12.5,a,5,1\n11,b,7,7\n",
        "Flight 3\nName;T [s];X (m);Y (m);battery\na;2,5;5;1;90\n\na;0;0;0;91\nb;1;7;7;80\n",
        "time,id,x,y\n2024-05-01 09:00:00,a,0,0\n2024-05-01T10:00:02.5+01:00,a,5,1\n"
        "2024-05-01T09:00:01Z,b,7,7",
    ],
)
def test_a_track_is_straight_between_its_rows_and_stands_beyond_them(file, text):
    tracks = read_tracks(file(text, "utf-16"))
    assert [tracks.position("a", time) for time in (0, 1.25, 9)] == [(0, 0), (2.5, 0.5), (5, 1)]
    assert (tracks.position("b", 0), tracks.end) == ((7, 7), 2.5)


def test_a_ratio_holds_until_the_next_and_each_direction_has_its_own(file):
    trace = read_trace(file("time,from,to,pdr\n0,a,b,0.9\n4,b,a,0.5\n8,a,b,0.1\n"))
    assert [ratio(trace, "a", "b", time) for time in (0, 7.9, 8, 99)] == [0.9, 0.9, 0.1, 0.1]
    assert ratio(trace, "b", "a", 0) == 0.5


def test_a_number_names_one_radio_however_it_is_spelled(file):
    trace = read_trace(file("time,from,to,pdr\n0,1,2.0,0.9\n0,2,1.0,0.5\n"))
    assert (trace.names, ratio(trace, "2", "1", 0)) == (("1", "2"), 0.5)
    assert read_tracks(file("time,name,x,y\n0,1,0,0\n2,1.0,4,0\n")).position("1", 1) == (2, 0)


def test_k7_takes_the_mean_over_the_channels_or_one_of_them(tmp_path):
    (tmp_path / "packed").write_bytes(gzip.compress(K7.read_bytes()))
    hopping, fixed = read_trace(str(tmp_path / "packed")), read_trace(str(K7), 11)
    assert [ratio(hopping, "a", "d", t) for t in (10.4, 10.5)] == pytest.approx([0.9, 0.85])
    assert [ratio(fixed, "a", "d", t) for t in (10.4, 10.5)] == [1, 0.9]
    assert (ratio(hopping, "a", "c", 0), ratio(hopping, "c", "a", 0)) == (0.1, 0)
    with pytest.raises(InputError, match="Its channels are '11', '12'"):
        read_trace(str(K7), 26)


def test_a_k7_file_is_the_network_of_its_usable_links():
    def pairs(network):
        return {frozenset(edge[:2]) for edge in network.edges}

    assert pairs(read(K7, inputs=["a"])) == pairs(exact_network("nested"))


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("0,a,b,0.9\n", "names the columns time,from,to,pdr"),
        ("time,from,to,pdr\n", "no rows"),
        ("time,from,to,pdr\n0,a,b,90\n", "'pdr' on line 2 is '90', and must be a number from 0"),
        ("time,from,to,pdr\n0,a,b,nan\n", "'pdr' on line 2"),
        ("time,from,to,pdr\n0,a,b,0,9\n", "Line 2 has more cells"),
        ('{"a": 1}\ntime,from,to,pdr\n0,a,b,1\n1,a', "'to' on line 4 is missing"),
        ("time,from,to,pdr\n01/02/2024,a,b,1\n", "Write seconds, or a date"),
        ("time,from,to,pdr\n#DIV/0!,a,b,1\n1,a,b,0\n", "Line 2 has a spreadsheet's error"),
    ],
)
def test_a_mistake_is_refused_with_its_place(file, text, complaint):
    with pytest.raises(InputError, match=complaint):
        read_trace(file(text))


@pytest.mark.skipif(not GRENOBLE.exists(), reason="the Grenoble trace is not beside the checkout")
def test_the_grenoble_trace():
    trace = read_trace(str(GRENOBLE), 11)
    assert trace.names == tuple(map(str, range(50)))
    assert (ratio(trace, "0", "18", 0), ratio(trace, "0", "42", 0)) == (1, 0.6)  # its first rows
