// The lists of agents and links, and the buttons that act on the chosen ones.

import { $, offer, whenChanged, write } from "./dom.js";
import { Refusal, order } from "./server.js";
import { linkName } from "./words.js";

const RUNNING = ["up", "quiet", "parked"];
const byName = new Intl.Collator("en", { numeric: true }).compare;

/** Whether the order was taken. If not, the page says why. */
export async function send(body) {
  write($("refusal"), "");
  try {
    await order(body);
    return true;
  } catch (error) {
    const silent = "The coordinator does not answer.";
    write($("refusal"), error instanceof Refusal ? error.message : silent);
    return false;
  }
}

const showLoss = (percent) => write($("loss-value"), `${Math.round(percent)}% of messages`);

function slideTo(rate) {
  $("loss").max = Math.max(50, Math.ceil(rate * 20) * 5);
  $("loss").value = rate * 100;
  showLoss(rate * 100);
}

export class Controls {
  #swarm;
  #onChosen;
  #offerAgents = whenChanged((names) => offer($("agent"), names.sort(byName).map((n) => [n, n])));
  #offerLinks = whenChanged((links) => offer($("link"), links.sort((a, b) => byName(a[1], b[1]))));
  #loss = 0;
  #followLoss = whenChanged((rate) => slideTo((this.#loss = rate)));

  /** `onChosen` is told of the node or link that the lists have moved to. */
  constructor(swarm, onChosen) {
    this.#swarm = swarm;
    this.#onChosen = onChosen;
    const [agent, loss, seconds] = [$("agent"), $("loss"), $("pause-seconds")];
    agent.onchange = () => this.choose(swarm.nodes.find((n) => n.agents.includes(agent.value)));
    $("link").onchange = () => this.choose(this.#link);
    loss.oninput = () => showLoss(loss.valueAsNumber);
    loss.onchange = async () => {
      if (!(await send({ action: "loss", rate: loss.valueAsNumber / 100 }))) slideTo(this.#loss);
    };
    $("kill").onclick = () => send({ action: "kill", agent: agent.value });
    $("pause").onclick = () =>
      seconds.reportValidity() &&
      send({ action: "pause", agent: agent.value, seconds: seconds.valueAsNumber });
    $("cut").onclick = () =>
      this.#link && send({ action: this.#link.cut ? "restore" : "cut", link: this.#link.ends });
    $("restart").onclick = () => send({ action: "restart" });
  }

  get #link() {
    const key = $("link").value;
    return this.#swarm.links.find((link) => link.key === key);
  }

  update({ drawing, state }) {
    const { agents, links } = this.#swarm;
    this.#offerAgents([...agents.keys()].filter((name) => agents.get(name) !== "spare"));
    if (drawing) {
      this.#offerLinks(links.map((l) => [l.key, linkName(l.ends) + (l.cut ? " (cut)" : "")]));
    }
    this.#followLoss(state.loss);
    this.#showChoices();
  }

  /** Move the lists to a node or a link. */
  choose(thing) {
    if (thing?.ends) {
      $("link").value = thing.key;
    } else if (thing?.agents.length && !thing.agents.includes($("agent").value)) {
      $("agent").value = thing.agents[0];
    }
    this.#showChoices();
    this.#onChosen(thing);
  }

  #showChoices() {
    const [health, link] = [this.#swarm.agents.get($("agent").value), this.#link];
    write($("agent-value"), health ?? "");
    write($("link-value"), link ? this.#swarm.weightOf(link) : "");
    write($("cut"), link?.cut ? "Restore" : "Cut");
    $("cut").classList.toggle("danger", !link?.cut);
    // Not `disabled`, which would take the keyboard's focus off the button just pressed.
    for (const id of ["kill", "pause"]) $(id).classList.toggle("futile", !RUNNING.includes(health));
  }
}
