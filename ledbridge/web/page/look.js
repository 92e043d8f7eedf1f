// The controls of one light's look: its pattern, colour, temperature and white.

import { setText } from "./dom.js";

const OWN_COLOURS = ["candle", "drift", "rainbow"];
const LEAST_SATURATION = 0.25; // The bridge's drift takes a paler colour as no colour.

function only(look, ...keys) {
  return Object.fromEntries(Object.entries(look).filter(([key, value]) => keys.includes(key) && value !== null));
}

function isSaturated(hex) {
  const levels = hex.match(/\w\w/g).map((pair) => parseInt(pair, 16));
  const [least, most] = [Math.min(...levels), Math.max(...levels)];
  return most > 0 && (most - least) / most >= LEAST_SATURATION;
}

function canShow(pattern, { color }) {
  if (pattern === "drift") return color !== undefined && isSaturated(color);
  return pattern !== "rainbow";
}

function hexOfHue(hue) {
  const pairs = [0, 120, 240].map((primary) => {
    const away = Math.min(Math.abs(hue - primary), 360 - Math.abs(hue - primary));
    const share = Math.min(Math.max(2 - away / 60, 0), 1);
    return Math.round(255 * share).toString(16).padStart(2, "0");
  });
  return `#${pairs.join("")}`;
}

export class LookControls {
  #look = {}; // With no look, this holds the last colour and no pattern.

  constructor(node, send) {
    this.node = node;
    const choose = (look) => {
      this.#look = look;
      this.#showLook();
      send(look);
    };
    for (const button of node.querySelectorAll("[data-look]")) {
      button.onclick = () => choose(this.#withPattern(button.dataset.look));
    }
    this.$(".colour").oninput = ({ target }) => {
      const white = this.#look.white ? { white: this.#look.white } : {};
      choose(this.#withColour({ color: target.value, ...white }));
    };
    // A temperature drops the white, which would change its tint.
    this.$(".kelvin").oninput = ({ target }) => choose(this.#withColour({ kelvin: target.valueAsNumber }));
    this.$(".white").oninput = ({ target }) => choose({ pattern: "solid", ...this.#look, white: target.valueAsNumber });
  }

  $(selector) {
    return this.node.querySelector(selector);
  }

  // Another pattern takes its own period: a drift at the pace of a blink would race.
  #withPattern(pattern) {
    if (pattern === this.#look.pattern) return this.#look;
    if (OWN_COLOURS.includes(pattern)) return { pattern };
    return { pattern, ...only(this.#look, "color", "hue", "kelvin", "white") };
  }

  #withColour(colour) {
    const kept = canShow(this.#look.pattern, colour) ? only(this.#look, "pattern", "period") : {};
    return { pattern: "solid", ...kept, ...colour };
  }

  showState({ look, last_colour: lastColour, colours }) {
    for (const control of this.node.querySelectorAll(".coloured")) control.hidden = colours === 1;
    this.$(".whiteness").hidden = colours !== 4;
    this.#look = look ?? only(lastColour ?? {}, "color", "hue", "kelvin", "white");
    this.#showLook();
  }

  #showLook() {
    const { pattern, color, hue, kelvin, white = 0 } = this.#look;
    for (const button of this.node.querySelectorAll("[data-look]")) {
      button.ariaPressed = String(button.dataset.look === pattern);
    }
    if (color) this.$(".colour").value = color;
    if (hue !== undefined) this.$(".colour").value = hexOfHue(hue);
    if (kelvin) this.$(".kelvin").value = kelvin;
    this.$(".kelvin").ariaValueText = kelvin ? `${kelvin} kelvin` : "not in use";
    setText(this.$(".temperature output"), kelvin ? `${kelvin} K` : "–");
    this.$(".white").value = white;
    setText(this.$(".whiteness output"), String(white));
  }
}
