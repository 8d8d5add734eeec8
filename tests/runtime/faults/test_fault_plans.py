from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from h2swarm import InputError
from h2swarm.core.network.generators import demo_network
from h2swarm.protocol.messages import COORDINATOR, Edit, Faults, MessageFault
from h2swarm.runtime.faults.channel import FaultyChannel
from h2swarm.runtime.faults.model import Fault
from h2swarm.runtime.faults.reading import KEYS, RANGES, PlanFile, parse_plan, read_plan
from h2swarm.runtime.state.topology import Topology
from support.cases import ROOT, SAMPLES, exact_network
from support.simulation import simulate

NESTED = exact_network("nested")
SAMPLE = SAMPLES / "faults" / "v1.toml"
NEW_IN_2 = {"loss", "bandwidth", "motion", "trace"}


def checked(plan_file):
    return plan_file.plan(Topology.of(NESTED), NESTED.followers)


def test_a_plan_of_version_1_reads_whole():
    plan_file = read_plan(SAMPLE)
    assert {table["kind"] for table in plan_file.tables} == set(KEYS) - NEW_IN_2
    plan = checked(plan_file)
    assert plan.seed == 7
    assert plan.faults[0] == Fault("drop", rate=0.2, senders=("a",), receivers=("b", COORDINATOR))
    assert plan.faults[6] == Fault(
        "partition", at_time=0.5, duration=2, groups=(("a", "d"), ("b",)), one_way=True
    )
    assert plan.faults[13] == Fault(
        "change", at_round=8, edit=Edit("add-follower", ("z", "a", "b"), 2)
    )
    run = simulate(NESTED, *plan_file.tables, follow=True)
    assert (run.verdict, run.events("refused"), run.events("unused")) == ("pass", [], [])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_a_plan_reads_the_same_however_it_was_saved(encoding, line_end, tmp_path):
    text = "# Übung\n" + SAMPLE.read_text()
    (tmp_path / "plan.toml").write_bytes(text.replace("\n", line_end).encode(encoding))
    assert checked(read_plan(tmp_path / "plan.toml")) == checked(read_plan(SAMPLE))


@pytest.mark.parametrize(
    ("lines", "complaint"),
    [
        ('kind = "dorp"', "Unknown kind 'dorp'. Did you mean 'drop'"),
        ("rate = 0.1", "It has no kind"),
        ('kind = "drop"', "drop needs 'rate'"),
        ('kind = "drop"\nrate = 20', "'rate' must be a number from 0 to 1, not 20"),
        ('kind = "drop"\nrate = nan', "'rate' must be a number"),
        ('kind = "drop"\nrate = "0.2"', "'rate' must be a number"),
        ('kind = "drop"\nrate = 0.1\nat_rond = 1', "Did you mean 'at_round'"),
        ('kind = "kill"\nagent = "x"', "There is no agent 'x'"),
        ('kind = "kill"\nagent = "coordinator"', 'Use kind = "crash"'),
        ('kind = "kill"\nagent = "a"\nat_round = 1.5', "a whole number"),
        ('kind = "partition"\ngroups = ["a", "b"]', "lists of agents"),
        ('kind = "partition"\ngroups = [["a"], ["a"]]', "listed twice"),
        ('kind = "remove-edge"\nedge = ["a", "b"]', "no edge between 'a' and 'b'"),
        ('kind = "add-edge"\nedge = ["a"]', "takes two followers"),
        ('kind = "add-edge"\nedge = ["a", "b"]\nweight = 0', "positive"),
        ('kind = "add-follower"\nfollower = "a"', "in the network already"),
    ],
)
def test_a_mistake_is_refused_with_its_place(lines, complaint):
    text = f'seed = 1\n[[fault]]\nkind = "crash"\n\n[[fault]]\n{lines}\n'
    with pytest.raises(InputError, match=r"^plan.toml, fault 2 \(line 5\): ") as caught:
        checked(parse_plan(text, "plan.toml"))
    assert complaint in str(caught.value)


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("seed = 1\nkind = drop", "line 2"),
        ('[fault]\nkind = "crash"', "double brackets"),
        ('[[faults]]\nkind = "crash"', "Did you mean 'fault'"),
        ("version = 3", "Upgrade h2swarm"),
        ('version = "1"', "without quotes"),
        ('seed = "x"', "whole number"),
    ],
)
def test_a_file_that_is_no_plan_is_refused(text, complaint):
    with pytest.raises(InputError, match=complaint):
        parse_plan(text, "plan.toml")


def test_an_empty_plan_gets_a_note(caplog):
    assert parse_plan("", "plan.toml").tables == ()
    assert "plan.toml holds no [[fault]]" in caplog.text


names = st.sampled_from(["a", "b", "d", "z", "coordinator", ""])
toml_values = st.recursive(
    names | st.integers() | st.floats() | st.booleans(), lambda inner: st.lists(inner, max_size=3)
)
keys = st.sampled_from(sorted({*RANGES, *(k for pair in KEYS.values() for ks in pair for k in ks)}))


@given(st.sampled_from(list(KEYS)), st.dictionaries(keys, toml_values, max_size=2), st.data())
def test_any_table_gives_a_fault_or_our_own_error(kind, extra, data):
    table = {"kind": kind} | {key: data.draw(toml_values) for key in KEYS[kind][0]} | extra

    try:
        outcome = checked(PlanFile("plan.toml", 0, (table,))).faults[0].kind
    except InputError as error:
        outcome = str(error)[:18]
    assert outcome in (kind, "change", "plan.toml, fault 1")


@pytest.mark.parametrize(
    "path", sorted((ROOT / "examples" / "faults").glob("*.toml")), ids=lambda p: p.name
)
def test_the_example_plans_run_on_the_demo(path):
    run = simulate(demo_network(), *read_plan(path).tables)
    assert (run.verdict, run.events("refused"), run.events("unused")) == ("pass", [], [])


def delivered(fault, count=20_000):
    weather = FaultyChannel()
    weather.set(Faults("run", 1, 0, COORDINATOR, 1, (fault,)), "b")
    arrived = []
    for number in range(count):
        weather.admit("route", "a", number.to_bytes(4, "big"), now=0.0)
        while weather.deadline < 1e9:
            arrived.append(int.from_bytes(weather.release()[1], "big"))
    return arrived


@pytest.mark.parametrize(("kind", "share"), [("drop", 0.8), ("burst", 0.8), ("duplicate", 1.2)])
def test_a_rate_is_a_share_of_the_messages(kind, share):
    arrived = delivered(MessageFault(kind, None, 0.2, 0.0, 0.0, 5.0))
    assert len(arrived) / 20_000 == pytest.approx(share, abs=0.02)


def test_bursts_have_their_mean_length():
    arrived = delivered(MessageFault("burst", None, 0.2, 0.0, 0.0, 5.0))
    gaps = [b - a - 1 for a, b in pairwise(arrived) if b - a > 1]
    assert sum(gaps) / len(gaps) == pytest.approx(5, rel=0.1)


def test_a_fault_spares_other_senders():
    assert delivered(MessageFault("drop", ("c",), 1.0, 0.0, 0.0, 1.0), 10) == list(range(10))
