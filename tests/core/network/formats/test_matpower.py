"""The arithmetic below a case's tables, and the options for reactances and taps."""

import pytest

TABLES = """function mpc = small
mpc.baseMVA = 50/5;
mpc.bus = [1 3 0 0 0 0 1 1 0 20 1 1 1; 2 1 0 0 0 0 1 1 0 20 1 1 1; 3 1 0 0 0 0 1 1 0 20 1 1 1];
mpc.branch = [
    1 2 9 0.5  0 0 0 0 0 0 1 -360 360;
    2 3 9 0.25 0 0 0 0 2 0 1 -360 360;
    1 3 9 1    0 0 0 0 0 0 1 -360 360;
];
"""
OHMS = """[F_BUS, T_BUS, BR_R, BR_X, ...
    BR_B] = idx_brch;
volts = mpc.bus(1, BASE_KV) * 1e3;  % the base
watts = mpc.baseMVA * 1e6;
mpc.branch(:, [BR_R BR_X]) = mpc.branch(:, [BR_R BR_X]) / (volts^2 / watts);
"""


@pytest.mark.parametrize(
    ("code", "weights"),
    [
        (OHMS, [80, 160, 40]),
        ("[a, b, c, X] = idx_brch; mpc.branch(:, X) = 2 * mpc.branch(:, X);", [1, 2, 0.5]),
        ("mpc.branch(:, 3:4) = mpc.branch(:, 3:4) ./ -2^2 .* -1;", [8, 16, 4]),
        ("k = 2; k = k * k; mpc.branch(:, BR_X) /= sqrt(k);", [4, 8, 2]),
        ("mpc.branch(:, BR_X) = mpc.branch(:, BR_X) + mpc.branch(:, BR_R) / 9;", [2 / 3, 0.8, 0.5]),
        ("mpc.branch(3, BR_STATUS) = 0;", [2, 4]),
        ("mpc.branch(find(x > 1), [RATE_A, TAP]) = limits(mpc);", [2, 4, 1]),
        ("if heavy, mpc.bus(:, PD) = mpc.bus(:, PD) * sin(acos(pf)); end", [2, 4, 1]),
        ("mpc.bus(find(k), BUS_TYPE) = PV; mpc = scale_load(2, mpc);", [2, 4, 1]),
        ("return\nmpc.branch(:, 4) = 1;", [2, 4, 1]),
    ],
)
def test_simple_arithmetic_is_followed(opened, code, weights):
    assert opened(TABLES + code, "c.m", inputs=[1]).weights == pytest.approx(weights)


@pytest.mark.parametrize(
    "code",
    [
        "mpc.branch(:, 4) = mpc.branch(:, 4) / base(mpc);",
        "z = 2; z = other; mpc.branch(:, 4) = mpc.branch(:, 4) / z;",
        "z = 2; if a, z = 3; end\nmpc.branch(:, 4) = mpc.branch(:, 4) / z;",
        "for k = 1:3\nmpc.branch(:, 4) = mpc.branch(:, 4) / 2;\nend",
        "mpc.branch(:, 3) = f(1); mpc.branch(:, 4) = mpc.branch(:, 3);",
        "mpc.branch(:, 4) = 2^3^2;",
        "mpc.branch(:, column) = 1;",
        "mpc.branch(:, 3) = [];",
        "mpc.branch(2, :) = [];",
        "mpc.branch(end + 1, :) = mpc.branch(1, :);",
        "mpc.branch = mpc.branch(1:2, :);",
        "mpc.bus(k, BUS_TYPE) = NONE;",
        "mpc = reduce(mpc);",
    ],
)
def test_other_changes_to_what_is_read_are_refused(refusal, code):
    message = refusal(TABLES + code, "c.m", inputs=[1])
    assert "savecase" in message
    assert "delete" not in message


def test_taps_count_only_when_asked_for(opened, refusal):
    assert opened(TABLES, "c.m", inputs=[1], taps=True).weights.tolist() == [2, 2, 1]
    assert "Leave out --taps" in refusal("a,b", inputs="a", taps=True)


def test_negative_reactances_need_the_users_word(opened, refusal):
    text = TABLES.replace("0.25", "-0.25")
    assert "--negative-reactances absolute" in refusal(text, "c.m", inputs=[1])
    for choice, weights in ("absolute", [2, 4, 1]), ("drop", [2, 1]):
        network = opened(text, "c.m", inputs=[1], negative_reactances=choice)
        assert network.weights.tolist() == weights
