// The page's words: the status line, the tiles of the swarm's work, and the events.

import { $, html, set, whenChanged, write } from "./dom.js";
import { Refusal } from "./server.js";
import { change, duration, number, toneOf, whole } from "./words.js";

function say(phase, title, detail) {
  set(document.body, { "data-phase": phase });
  write($("phase"), title);
  write($("detail"), detail);
}

export function showStatus({ state, arena }) {
  const { phase, converged, controls, error } = state;
  document.body.classList.toggle("steerable", controls);
  document.body.classList.toggle("moving", arena !== null);
  if (phase === "crashed") {
    say(phase, "Crashed", "The coordinator is down, by an injected fault, and will resume.");
  } else if (error) {
    say("failed", "Failed", error);
  } else if (phase === "ended") {
    say(phase, "Ended", `The run ${converged ? "converged" : "stopped"}. --follow keeps it up.`);
  } else if (state.waiting_for) {
    say("waiting", "Waiting", `for ${state.waiting_for}.`);
  } else if (phase === "idle" && !arena) {
    const next = controls ? "Restart or cut a link to see it think again." : "It awaits a change.";
    say(phase, converged ? "Converged" : "Stopped", `The swarm is at rest. ${next}`);
  } else if (state.method === "gossip") {
    say("running", "Running", "By gossip: each follower talks only to its neighbours.");
  } else {
    say("running", "Running", `Method ${state.method}, rule ${state.rule}.`);
  }
}

/** `state` is the last that the page was told. After the end of a run, silence is no news. */
export function showFailure(error, state) {
  if (error instanceof Refusal) {
    say("offline", "Refused", error.message);
  } else if (state?.phase !== "ended") {
    say("offline", "Reconnecting", "The coordinator does not answer. This is what it last said.");
  }
}

export function showTiles({ state, traffic }, history) {
  const [first, last] = [history.rounds[0], history.rounds.at(-1)];
  const { messagesPerSecond: rate, secondsPerRound: seconds } = history;
  const flow = [
    rate !== null && `${whole(Number(rate.toPrecision(2)))} a second`,
    traffic.resent > 0 && `${whole(traffic.resent)} resent`,
    traffic.rejected > 0 && `${whole(traffic.rejected)} rejected`,
  ];
  const isGossip = state.method === "gossip";
  const texts = {
    round: last && whole(last.round),
    "round-note": state.epoch ? (isGossip ? "" : `epoch ${state.epoch}`) : "not begun",
    "round-meaning": isGossip
      ? "In a round, each follower sends its neighbours one message and updates its weights."
      : "A round updates every weight. A new epoch begins when the swarm regroups, as after a loss.",
    objective: last && number(last.objective, 6),
    "objective-note": last ? `${change(last.objective / first.objective)} since round 0` : "",
    messages: whole(traffic.sent),
    "messages-note": flow.filter(Boolean).join(", "),
    seconds: seconds === null ? null : duration(seconds),
    "seconds-note": state.pace ? `paced to ${duration(state.pace)}` : "unpaced",
  };
  for (const [id, text] of Object.entries(texts)) write($(id), text ?? "–");
}

export const showEvents = whenChanged((events, faults) => {
  const rows = events.map((event) =>
    html(
      "li",
      { class: toneOf(event), "data-kind": event.kind },
      html("span", { class: "when" }, `${event.time.toFixed(1)} s`),
      html("span", {}, event.text),
    ),
  );
  $("events").replaceChildren(...rows.reverse());
  write($("faults"), faults.length ? `In force: ${faults.join("; ")}` : "");
});
