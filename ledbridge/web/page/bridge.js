// Talks to the bridge. Each poll waits for its answer before the next, so nothing queues, and a
// hidden tab asks for nothing.

const TIMEOUT_MS = 5000;
const RETRY_MS = 1000;

export class Refused extends Error {
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

export const token = {
  get: () => sessionStorage.getItem("token"),
  set: (text) => sessionStorage.setItem("token", text),
  forget: () => sessionStorage.removeItem("token"),
};

export async function ask(method, path, body, guarded = method !== "GET") {
  const signed = guarded && token.get();
  const reply = await fetch(path.map(encodeURIComponent).join("/"), {
    method,
    body: body && JSON.stringify(body),
    headers: signed ? { Authorization: `Bearer ${encodeToken(signed)}` } : {},
    signal: AbortSignal.timeout(TIMEOUT_MS),
  });
  const answer = await reply.json();
  if (!reply.ok) throw new Refused(reply.status, answer.error);
  return answer;
}

// A real token is ASCII. Anything else would make fetch throw, and should just be wrong.
const encodeToken = (text) => text.replace(/[^!-~]/g, "?");

export const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

export async function poll(path, everyMs, show, lost = () => {}) {
  for (;;) {
    const began = performance.now();
    const answer = document.hidden ? null : await ask("GET", path).catch(lost);
    if (answer) show(answer);
    // A bridge that is slow to answer gets at least as long again to itself.
    const took = performance.now() - began;
    await sleep(answer ? Math.max(everyMs - took, took) : RETRY_MS);
  }
}
