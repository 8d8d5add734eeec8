// All that the page says to its server.

const RETRY_AFTER = 1000;
const ANSWER_WITHIN = 30_000;

const givenToken = new URLSearchParams(location.search).get("token");

/** The server has answered, and the answer is no. */
export class Refusal extends Error {}

async function ask(path, { token = givenToken, ...options } = {}) {
  const headers = token ? { Authorization: `Bearer ${token}` } : {};
  const response = await fetch(path, { headers, ...options });
  if (response.status >= 400 && response.status < 500) throw new Refusal(await response.text());
  if (!response.ok) throw new Error(response.statusText);
  return response;
}

/** Fetched anew for each order, because a new run on the same port has another token. */
const token = async () => (await ask("api/token")).text();

export async function order(body) {
  await ask("api/control", { method: "POST", token: await token(), body: JSON.stringify(body) });
  refresh();
}

export const pastScene = async (round) => (await ask(`api/scene?round=${round}`)).json();

let held = new AbortController();

/** Do not wait for the request that the server is holding: ask again at once. */
export const refresh = () => held.abort();

const next = (target, type) =>
  new Promise((resolve) => target.addEventListener(type, resolve, { once: true }));

/** Asks for frame after frame, while the page is visible. `wishes` gives each request's query. */
export async function follow(wishes, onFrame, onFailure) {
  let cursor = "";
  for (let hurry = true; ; ) {
    while (document.hidden) await next(document, "visibilitychange");
    const query = new URLSearchParams({ ...wishes(), cursor, ...(hurry && { hold: 0.05 }) });
    const request = (held = new AbortController());
    const signal = AbortSignal.any([request.signal, AbortSignal.timeout(ANSWER_WITHIN)]);
    let frame;
    try {
      frame = await (await ask(`api/frame?${query}`, { signal })).json();
    } catch (error) {
      if (!request.signal.aborted) {
        onFailure(error);
        await new Promise((resolve) => setTimeout(resolve, RETRY_AFTER));
      }
      hurry = true;
      continue;
    }
    cursor = frame.cursor;
    onFrame(frame);
    hurry = false;
  }
}
