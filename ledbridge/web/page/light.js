// The controls of a light, which an output has too, and the card of a light that is an input.

import { colourOf, duration, fromTemplate, joined, setText } from "./dom.js";
import { LookControls } from "./look.js";

const SWITCH_SECONDS = 0.4; // The switch fades over this time, unless the config has its own.

export class LightControls {
  node = fromTemplate("controls");
  #wanted = null; // a change that is still to be sent, or on its way
  #state = { on: true, transition: 0 };

  // The controls go under the card's first row, which has the badge of a timed look.
  constructor(card, send) {
    this.send = send;
    this.badge = card.querySelector(".timed");
    card.firstElementChild.after(this.node);
    this.$(".reset").onclick = () => send({ brightness: null });
    this.$(".power").onclick = () => {
      const { on, transition } = this.#state;
      send({ on: !on, ...(transition ? {} : { transition: SWITCH_SECONDS }) });
    };
    this.$(".live").onclick = () => this.#drag({ look: null });
    this.look = new LookControls(this.node, (look) => this.#drag({ on: true, look }));
    this.$(".brightness").oninput = ({ target }) => {
      setText(this.$(".dimmer output"), `${target.value}%`);
      this.#drag({ brightness: target.valueAsNumber / 100 });
    };
  }

  $(selector) {
    return this.node.querySelector(selector);
  }

  // One request at a time, and the last position of a slider or a picker is always the last one sent.
  async #drag(body) {
    const busy = this.#wanted !== null;
    this.#wanted = { ...this.#wanted, ...body };
    if (busy) return;
    for (let sent = null; sent !== this.#wanted; ) await this.send((sent = this.#wanted));
    this.#wanted = null;
  }

  showState(state, readOnly, isOutput) {
    const { timed_look: timed } = state;
    this.#state = state;
    this.node.disabled = readOnly;
    this.badge.hidden = !timed;
    if (timed) setText(this.badge, `timed look: ${timed.pattern}, ${duration(Math.ceil(timed.seconds_left))}`);
    this.$(".overridden").hidden = !(isOutput && state.brightness_overridden);
    this.$(".live").hidden = !(isOutput && state.look);
    this.$(".power").ariaChecked = String(state.on);
    setText(this.$(".power"), state.on ? "On" : "Off");
    if (this.#wanted === null) {
      this.look.showState(state);
      this.$(".brightness").value = Math.round(100 * state.brightness);
      setText(this.$(".dimmer output"), `${this.$(".brightness").value}%`);
    }
  }
}

// An output's own controls rule over the lights that lie on it.
function whyUnseen(name, { on, look }) {
  if (!on) return [`${name} is off`];
  return look ? [`${name} has a look of its own`] : [];
}

export class LightCard {
  node = fromTemplate("light");

  constructor(name, change) {
    this.node.dataset.name = name;
    this.node.querySelector("h3").textContent = name;
    this.node.querySelector(".key").style.background = colourOf(name);
    this.controls = new LightControls(this.node, (body) => change("PATCH", ["api", "inputs", name], body));
  }

  showState(light, readOnly, outputs) {
    const reasons = light.on ? light.outputs.flatMap((name) => whyUnseen(name, outputs[name])) : [];
    const unseen = this.node.querySelector(".unseen");
    unseen.hidden = !reasons.length;
    setText(unseen, `Hidden: ${reasons.join(", and ")}.`);
    const where = light.outputs.length ? `on ${light.outputs.join(", ")}` : "in no route";
    setText(this.node.querySelector(".kind"), joined(`${light.pixels} px`, where));
    const look = light.look ?? { pattern: "solid", color: "#ffffff" };
    this.controls.showState({ ...light, look }, readOnly, false);
  }
}
