// The rounds and events that the page has been told of.

// As in the coordinator, a long run keeps its first rounds and its latest.
const FIRST_KEPT = 1000;
const LAST_KEPT = 10_000;
const EVENTS_KEPT = 500;
const RATE_OVER = 3000;

export class History {
  rounds = [];
  events = [];
  #counts = [];

  add({ rounds, events, traffic }) {
    for (const [round, h2, objective, gap, seconds] of rounds) {
      this.rounds.push({ round, h2, objective, gap, seconds });
    }
    this.rounds.splice(FIRST_KEPT, this.rounds.length - FIRST_KEPT - LAST_KEPT);
    if (events.length) {
      const earlier = this.events.filter((event) => event.time < events[0].time);
      this.events = [...earlier, ...events].slice(-EVENTS_KEPT);
    }
    const now = performance.now();
    this.#counts = this.#counts.filter(({ at }) => now - at < RATE_OVER);
    this.#counts.push({ at: now, sent: traffic.sent });
  }

  /** Null until it has been watched for a second, since agents tell their counts in lumps. */
  get messagesPerSecond() {
    const [first, last] = [this.#counts[0], this.#counts.at(-1)];
    const seconds = (last.at - first.at) / 1000;
    return seconds >= 1 ? (last.sent - first.sent) / seconds : null;
  }

  /** The mean over the rounds of the last second of work, or null if none was timed. */
  get secondsPerRound() {
    let [count, total] = [0, 0];
    for (let i = this.rounds.length - 1; total < 1 && this.rounds[i]?.seconds != null; i--) {
      count += 1;
      total += this.rounds[i].seconds;
    }
    return count ? total / count : null;
  }
}
