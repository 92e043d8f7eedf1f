// The page: keeps a card for each input and output, and the notices above them.

import { Refused, ask, poll, token } from "./bridge.js";
import { duration, element, joined, setChildren, setText } from "./dom.js";
import { InputCard } from "./input.js";
import { LightCard } from "./light.js";
import { OutputCard } from "./output.js";
import { SupplyCard } from "./supply.js";
import { dayAndTime, showWhen } from "./when.js";

const STATE_MS = 500;
const FRAME_MS = 33;
const REFUSAL_MS = 8000;

const byId = (id) => document.getElementById(id);
const cards = { lights: new Map(), inputs: new Map(), outputs: new Map(), supplies: new Map() };
let refusalTimer;

async function change(method, path, body) {
  try {
    await ask(method, path, body);
    byId("refusal").hidden = true;
    showState(await ask("GET", ["page", "state"]));
  } catch (error) {
    const wrongToken = error.status === 401;
    if (wrongToken) token.forget();
    const why = error instanceof Refused ? error.message : "the bridge does not answer";
    byId("refusal").textContent = `Not changed: ${wrongToken ? "that is not the web token" : why}.`;
    byId("refusal").hidden = false;
    byId("refusal").scrollIntoView({ block: "nearest" });
    clearTimeout(refusalTimer);
    refusalTimer = setTimeout(() => (byId("refusal").hidden = true), REFUSAL_MS);
  }
}

function showCards(kind, Card, states, ...context) {
  const [names, old] = [Object.keys(states), cards[kind]];
  if (JSON.stringify(names) !== JSON.stringify([...old.keys()])) {
    cards[kind] = new Map(names.map((name) => [name, old.get(name) ?? new Card(name, change)]));
    byId(kind).replaceChildren(...[...cards[kind].values()].map((card) => card.node));
  }
  for (const [name, card] of cards[kind]) {
    card.showState(states[name], ...context);
    if (kind !== "supplies") showWhen(card.node, states[name]);
  }
}

function showNotices({ notices, problems }) {
  const listed = new Set(notices.map(({ subject, text }) => `${subject}: ${text}`));
  const others = problems.filter((text) => !listed.has(text));
  const all = [...others.map((text) => ({ kind: "fault", subject: "bridge", text })), ...notices];
  setChildren(byId("notices"), all.map(({ kind, subject, text }) =>
    element("p", `notice ${kind}`, element("strong", "", subject), ": ", text)));
}

function showHealth(text, good) {
  setText(byId("health"), text);
  byId("health").className = `badge ${good ? "good" : "bad"}`;
  byId("offline").hidden = text !== "offline";
  document.body.classList.toggle("offline", text === "offline");
}

function showState(state) {
  const locked = state.needs_token && !token.get();
  const readOnly = Boolean(state.read_only) || locked;
  showHealth(state.healthy ? "healthy" : "not healthy", state.healthy);
  const remotes = state.hyperion && `Hyperion's remotes: ${state.hyperion.clients} connected`;
  const clock = state.place && `${dayAndTime(state.place.time)} in ${state.place.zone}`;
  setText(byId("about"), joined(state.version, `up ${duration(state.uptime)}`, clock, state.mqtt?.connected && "MQTT connected", remotes));
  byId("unlock").hidden = !locked;
  byId("read-only").hidden = !state.read_only;
  setText(byId("read-only"), `The controls are off: ${state.read_only}.`);
  showNotices(state);
  const inputs = (areLights) => Object.fromEntries(
    Object.entries(state.inputs).filter(([, input]) => ("on" in input) === areLights));
  showCards("lights", LightCard, inputs(true), readOnly, state.outputs);
  showCards("inputs", InputCard, inputs(false), readOnly);
  byId("lights-section").hidden = !cards.lights.size;
  showCards("outputs", OutputCard, state.outputs, readOnly);
  showCards("supplies", SupplyCard, state.supplies, readOnly);
}

byId("unlock").onsubmit = (event) => {
  event.preventDefault();
  token.set(byId("token").value.trim());
  byId("token").value = "";
};

poll(["page", "state"], STATE_MS, showState, () => showHealth("offline", false));
poll(["page", "frames"], FRAME_MS, (frames) => {
  for (const frame of frames) cards.outputs.get(frame.name)?.showFrame(frame);
});
