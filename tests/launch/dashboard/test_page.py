"""The page of a real `h2swarm` command, in headless Chromium."""

import json
import re
import shutil
from urllib.parse import urlsplit

import numpy as np
import pytest
from playwright.sync_api import expect, sync_playwright
from scipy.linalg import solve_continuous_lyapunov

from h2swarm import generate
from support.commands import free_port, h2swarm
from support.means import require
from support.waiting import LIMIT, until

MARKUP = "<img src=x onerror=alert(1)>"


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium")
    require("browser", chromium, "Chromium is not installed")
    expect.set_options(timeout=LIMIT * 1000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.fixture
def visit(browser):
    """Open a command's page. It must raise no error, and ask no other host for anything."""
    context, trouble = browser.new_context(), []
    context.set_default_timeout(LIMIT * 1000)

    def visit(command, excused="$^"):
        url = command.says(r"The live page is at (\S+)\n")[1]
        page, own = context.new_page(), urlsplit(url).netloc
        page.on("console", lambda line: re.search(excused, line.text) or trouble.append(line.text))
        page.on("pageerror", lambda error: trouble.append(error))
        page.on("dialog", lambda dialog: (trouble.append(dialog), dialog.dismiss()))
        page.on("request", lambda r: urlsplit(r.url).netloc == own or trouble.append(r.url))
        page.goto(url)
        return page

    yield visit
    context.close()
    assert not trouble


@pytest.fixture
def marked_up(tmp_path):
    edges = [[MARKUP, "b"], ["b", "c"], [MARKUP, "c"]]
    path = tmp_path / "net.json"
    path.write_text(json.dumps({"edges": edges, "inputs": [MARKUP, "c"]}))
    return path


def round_on(page):
    text = page.text_content("#round").replace(",", "")
    return int(text) if text.isdigit() else -1


def rounds_advance(page):
    first = max(0, round_on(page))
    until(lambda: round_on(page) > first)


def event(page, kind):
    return page.locator(f'#events [data-kind="{kind}"]').first


def point_at(page, shape):
    box = shape.bounding_box()
    page.mouse.move(middle := box["x"] + box["width"] / 2, level := box["y"] + box["height"] / 2)
    return middle, level


def test_a_click_kills_an_agent_and_the_swarm_recovers_with_names_as_text(start, visit, marked_up):
    options = ["--dashboard", "127.0.0.1:0", "--controls", "--pace", 0.25, "--rounds", 5000]
    page = visit(start("run", marked_up, *options))
    rounds_advance(page)
    expect(page.locator("#tree-note")).to_contain_text("As the agents computed it in round")
    expect(page.locator("#tree .card").first).to_contain_text(re.compile(r"R[\d.]+I1V[\d.]+"))
    expect(page.locator("#network").get_by_text(MARKUP, exact=True)).to_be_visible()

    page.select_option("#agent", "b")
    page.mouse.click(*point_at(page, page.locator("#network .node.input").first))
    expect(page.locator("#tip")).to_contain_text(f"{MARKUP}input · up · total weight")
    expect(page.locator("#agent")).to_have_value(MARKUP)
    page.get_by_role("button", name="Kill").click()
    expect(event(page, "lost")).to_contain_text(f"Agent '{MARKUP}' has died.")
    expect(event(page, "recovered")).to_be_attached()
    expect(page.locator("#network .node.up")).to_have_count(3)
    for tone in ("bad", "good"):
        expect(page.locator(f"#charts .mark.{tone}").first).to_have_attribute("d", re.compile("M"))
    rounds_advance(page)
    assert page.locator("main img").count() == 0


def picture(page, canvas):
    return page.evaluate(f"document.getElementById('{canvas}').toDataURL()")


def on_first_screen(page, *ids):
    boxes = [page.locator(f"#{id}").bounding_box() for id in ids]
    return all(box["y"] + box["height"] <= 660 and box["x"] + box["width"] <= 1366 for box in boxes)


MEASURE = """async ([model, step]) => {
  const { Run, gust } = await import("./static/dynamics.js");
  let seed = 1;
  const random = () => (seed = (seed * 48271) % 2147483647) / 2147483647;
  const run = new Run(model, model.weights, step, 10000);
  for (let t = 0; t < 11000; t++) run.advance(model.noisy.map(() => gust(random)));
  return model.grounding.map((_, i) => run.variance(i));
}"""


def check_the_simulation_against_lyapunov(page):
    """With weights over twelve decades, and a step far beyond what Euler's rule could take."""
    network = generate("grid", 16, inputs=2, noise="all")
    weights = np.random.default_rng(0).permutation(np.logspace(-2, 10, len(network.weights)))
    incidence = np.eye(16)[network.ends[:, 0]] - np.eye(16)[network.ends[:, 1]]
    laplacian = incidence.T @ np.diag(weights) @ incidence + np.diag(network.grounding)
    noisy = [1, 6, 15]
    exact = solve_continuous_lyapunov(laplacian, np.diag(np.isin(range(16), noisy) * 1.0))
    model = {"grounding": network.grounding, "ends": network.ends, "weights": weights}
    model = {name: array.tolist() for name, array in model.items()} | {"noisy": noisy}
    assert page.evaluate(MEASURE, [model, 8]) == pytest.approx(exact.diagonal(), rel=0.05)


def test_a_late_visitor_sees_what_was_achieved_and_replays_it(start, visit):
    options = ["--follow", "--pace", 0, "--agents", 1]
    demo = start("demo", "--dashboard", "127.0.0.1:0", *options)
    demo.says("Converged in round")
    page = visit(demo)
    page.set_viewport_size({"width": 1366, "height": 660})
    headline = re.compile("Noise.*40% less, at 11 times the weight cost", re.S)
    expect(page.locator("#headline")).to_contain_text(headline)
    expect(page.locator("#shaking-title")).to_contain_text("Simulation")
    figures = {"h2": "3.278", "cost": "0.8022", "equal": "3.501", "first-h2": "H2² 5.42"}
    assert {id: page.text_content(f"#{id}") for id in figures} == figures
    assert on_first_screen(page, "restart", "replay", "kill", "pause", "cut", "loss", "gains")

    before = picture(page, "now-pane")
    until(lambda: picture(page, "now-pane") != before)
    page.click("#freeze")
    page.locator("#moment").press("Home")
    expect(page.locator("#narration")).to_contain_text("Round 0. The starting weights")
    expect(page.locator("#h2")).to_have_text("5.423")
    frozen = picture(page, "first-pane")
    page.locator("#moment").press("ArrowRight")
    expect(page.locator("#narration")).to_contain_text("Round 1. A step too far")
    assert (
        picture(page, "first-pane") == frozen
    )  # the same noise, whatever the other side's weights

    page.click("#replay")
    expect(page.locator("#now-title")).to_contain_text(re.compile("round [2-7]"))
    page.get_by_role("button", name="Skip to now").click()
    expect(page.locator("#h2")).to_have_text("3.278")
    expect(page.locator("#phase")).to_have_text("Converged")
    assert event(page, "change").count() == 0  # a replay leaves the swarm alone
    check_the_simulation_against_lyapunov(page)


def test_a_follower_is_dragged_out_of_the_moving_demo_and_back(start, visit):
    page = visit(start("demo", "--moving", "--dashboard", "127.0.0.1:0", "--pace", 0.1))
    page.set_viewport_size({"width": 1366, "height": 660})
    expect(page.locator("#detail")).to_contain_text("By gossip")
    expect(page.locator("#headline")).to_contain_text(re.compile(r"12 moving.*\d+% less", re.S))
    expect(page.get_by_text("Drag a follower")).to_be_visible()
    assert on_first_screen(page, "restart", "kill", "pause", "loss", "gains")

    def frame():
        return page.request.get(f"{page.url}api/frame").json()

    def place_of(name):
        return next(place for who, *place in frame()["arena"]["places"] if who == name)

    def neighbours_of(name):
        """As the weights in use have it."""
        model = frame()["scene"]["model"]
        pairs = ({model["followers"][end] for end in ends} for ends in model["ends"])
        return {other for pair in pairs if name in pair for other in pair - {name}}

    first = place_of("owl")
    until(lambda: place_of("owl") != first)

    # In one step, since the shapes are made anew whenever an edge changes.
    grip = "document.querySelector('#network .node.follower').getBoundingClientRect().toJSON()"
    box, stage = page.evaluate(grip), page.locator("#network").bounding_box()
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
    page.mouse.down()
    page.mouse.move(stage["x"] + stage["width"], stage["y"] - 20, steps=3)
    until(lambda: place_of("kite") == frame()["arena"]["high"] and not neighbours_of("kite"))
    expect(page.locator("#network .node.parked")).not_to_have_count(0)

    page.mouse.move(stage["x"] + stage["width"] / 2, stage["y"] + stage["height"] / 2, steps=3)
    page.mouse.up()
    until(lambda: neighbours_of("kite"))

    page.select_option("#agent", "owl")
    page.locator("#network").focus()
    for _ in range(14):
        page.keyboard.press("Shift+ArrowLeft")
    until(lambda: place_of("owl")[0] == frame()["arena"]["low"][0])
    expect(page.locator("#events")).not_to_contain_text("followers moved")
    expect(page.locator("#refusal")).to_be_empty()

    bearer = {"Authorization": f"Bearer {page.request.get(f'{page.url}api/token').text()}"}
    for order, complaint in [
        ({"action": "cut", "link": ["jay", "owl"]}, "Edges follow the motion"),
        ({"action": "move", "follower": "owls", "to": [0, 0]}, "Did you mean 'owl'"),
        ({"action": "move", "follower": "owl", "to": [0, 10**400]}, "finite numbers"),
    ]:
        answer = page.request.post(f"{page.url}api/control", data=json.dumps(order), headers=bearer)
        assert (answer.status, complaint in answer.text()) == (400, True)


def test_the_demo_by_keyboard_on_a_narrow_screen(start, visit):
    options = ["--follow", "--pace", 0, "--agents", 2, "--on-loss", "reassign"]
    demo = start("demo", "--dashboard", "127.0.0.1:0", *options)
    last = int(demo.says(r"Converged in round (\d+)")[1])
    page = visit(demo)
    page.set_viewport_size({"width": 340, "height": 700})
    expect(page.get_by_role("status").first).to_contain_text("see it think again")
    assert page.get_attribute("#charts .line.gap", "d").count("L") == last
    assert page.evaluate("document.documentElement.scrollWidth") == 340

    def press(control, key):
        for _ in range(40):
            if page.evaluate("document.activeElement.id") == control:
                return page.keyboard.press(key)
            page.keyboard.press("Tab")
        pytest.fail(f"Tab does not reach {control}")

    press("restart", "Enter")
    expect(page.locator("#round")).to_have_text(str(2 * last + 1))
    press("kill", "Space")
    expect(page.locator("#network .node.lost")).to_have_count(6)
    press("link", "ArrowDown")
    press("cut", "Enter")
    expect(page.locator("#network .link.cut")).to_have_count(1)
    expect(page.locator("#cut")).to_have_text("Restore")
    page.keyboard.press("Enter")
    expect(page.locator("#network .link.cut")).to_have_count(0)
    press("loss", "ArrowRight")
    expect(page.locator("#faults")).to_contain_text("drop 5% of messages")
    press("charts", "ArrowLeft")
    picked = re.search(r"round (\d+)$", page.text_content("#charts"))[1]
    assert int(picked) < round_on(page)


def test_the_page_outlives_its_coordinator_beyond_loopback(start, visit, marked_up, monkeypatch):
    monkeypatch.setenv("H2SWARM_SECRET", "the same both times")
    command = ["run", marked_up, "--dashboard", f"0.0.0.0:{free_port()}", "--agents", 1, "--follow"]
    first = start(*command, "--rounds", 30)
    page = visit(first, excused="net::ERR_")
    expect(page.locator("#round")).to_have_text("30")
    expect(page.locator("#kill")).to_be_hidden()
    first.kill()
    expect(page.locator("#phase")).to_have_text("Reconnecting")

    start(*command, "--rounds", 3, "--controls")
    expect(page.locator("#round")).to_have_text("3")
    assert page.get_attribute("#charts .line.gap", "d").count("L") == 3
    page.click("#restart")
    expect(page.locator("#round")).to_have_text("7")


def test_500_followers_zoom_to_their_names_and_the_tree_unfolds(start, visit, tmp_path):
    h2swarm("generate", "series-parallel", 500, "--out", path := tmp_path / "large.json")
    page = visit(start("run", path, "--dashboard", "127.0.0.1:0", "--rounds", 2, "--follow"))
    expect(page.locator("#network .node.up")).to_have_count(500)
    expect(page.locator("#freeze")).to_be_visible()  # so it is being simulated
    labels = page.locator("#network .labels text")
    assert labels.count() == 2
    spot = point_at(page, page.locator("#network .node.input").first)
    for _ in range(4):
        page.mouse.dblclick(*spot)
    assert labels.count() > 2

    expect(page.locator("#tree-note")).to_contain_text("in round 2")
    folded = page.locator("#tree").get_by_role("button").first
    title = folded.locator("title").text_content()
    folded.press("Enter")
    expect(page.locator("#tree .card title").first).to_have_text(title)
    expect(page.locator("#tree-up")).to_be_visible()
