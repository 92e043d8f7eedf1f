// The card of one output: its strip, what feeds a pixel, and its controls.

import { ask } from "./bridge.js";
import { element, fromTemplate, joined, setChildren, setText } from "./dom.js";
import { LightControls } from "./light.js";
import { Strip, bandColour } from "./strip.js";

const TEST_SECONDS = 15;
const TESTS = { rgb: "red, green, blue", tenth: "every tenth", matrix: "white top left, red top, green left" };

export class OutputCard {
  node = fromTemplate("output");
  #feeds = { pixel: -1, text: "" };
  #asking = false;
  #on = true;
  #pixels = 0;

  constructor(name, change) {
    this.name = name;
    this.node.dataset.name = name;
    this.$("h3").textContent = name;
    this.$("canvas").ariaLabel = `The pixels of ${name}; the arrow keys choose one`;
    this.strip = new Strip(this.$("canvas"), () => this.#askFeeds());
    const path = ["api", "outputs", name];
    const test = (body) => change("PUT", [...path, "test"], { ...body, seconds: TEST_SECONDS });
    for (const button of this.node.querySelectorAll("[data-pattern]")) {
      button.onclick = () => test({ pattern: button.dataset.pattern });
    }
    this.$(".one").onsubmit = (event) => {
      event.preventDefault();
      test({ pattern: "pixel", pixels: this.$(".one input").valueAsNumber });
    };
    this.$(".stop").onclick = () => change("DELETE", [...path, "test"]);
    this.controls = new LightControls(this.node, (body) => change("PATCH", path, body));
    this.$("details").open = matchMedia("(min-width: 600px) and (pointer: fine)").matches;
  }

  $(selector) {
    return this.node.querySelector(selector);
  }

  showState(output, readOnly) {
    const { test } = output;
    const limit = output.max_milliamps ? ` of ${output.max_milliamps}` : "";
    this.#pixels = output.pixels;
    setText(this.$(".kind"), joined(output.type, `${output.pixels} px`, output.order, output.device));
    setText(this.$(".figures"), joined(
      `${output.fps.toFixed(0)} fps${output.locked ? ", locked to its sender" : ""}`,
      `${output.milliamps.toFixed(0)}${limit} mA`,
      output.late_frames && `${output.late_frames} late`,
      output.errors && `${output.errors} errors`,
    ));
    this.$(".failing").hidden = output.healthy;
    this.$(".unreachable").hidden = output.reachable;
    this.$(".testing").hidden = this.$(".stop").hidden = !test;
    if (test) {
      const what = test.pattern === "pixel" ? `pixel ${test.pixels}` : TESTS[test.pattern] ?? test.pattern;
      setText(this.$(".testing"), `test: ${what}, ${Math.ceil(test.seconds_left)} s`);
    }
    this.#on = output.on;
    this.controls.showState(output, readOnly, true);
    this.$("[data-pattern=rgb]").hidden = output.colours === 1;
    this.$("[data-pattern=matrix]").hidden = !output.matrix;
    this.$(".one input").max = output.pixels - 1;
    for (const part of [".tests", ".stop"]) this.$(part).disabled = readOnly;
    this.#askFeeds();
  }

  showFrame(frame) {
    const { strip } = this;
    strip.show(frame);
    setChildren(this.$(".legend"), this.#legend(frame.layers));
    if (strip.chosen < 0) return;
    const colour = strip.hex(strip.chosen);
    const feeds = this.#feeds.pixel === strip.chosen && this.#feeds.text;
    this.$(".swatch").hidden = false;
    this.$(".swatch").style.background = colour;
    this.$(".pixel").className = "pixel";
    setText(this.$(".pixel"), joined(`Pixel ${strip.chosen}`, colour, feeds));
  }

  #legend(layers) {
    const shown = new Set(this.strip.owners);
    const entries = new Map();
    layers.forEach((layer, index) => {
      if (!shown.has(index)) return;
      const key = element("i", "key");
      key.style.background = bandColour(layer);
      const label = layer.look ? "its look" : layer.input === null ? "wiring test" : `${layer.input} (priority ${layer.priority})`;
      entries.set(label, element("span", "", key, label));
    });
    const notes = [];
    if (!this.#on) notes.push("Switched off.");
    else if (!layers.length) notes.push("Dark: no route leads to this output.");
    else if (!entries.size) {
      const names = new Set(layers.map((layer) => layer.input));
      notes.push(`Dark: nothing to show from ${[...names].join(" or ")}.`);
    }
    if (this.#pixels > this.strip.owners.length) notes.push(`The first ${this.strip.owners.length} pixels are drawn.`);
    return [...[...entries.values()].reverse(), ...notes.map((text) => element("span", "dim", text))];
  }

  async #askFeeds() {
    const pixel = this.strip.chosen;
    if (pixel < 0 || this.#asking) return;
    this.#asking = true;
    const feeds = await ask("GET", ["page", "feeds", this.name, pixel]).catch(() => null);
    this.#asking = false;
    if (!feeds) return;
    const list = (shown) => feeds.filter((feed) => feed.shown === shown)
      .map((feed) => `${feed.input}: ${feed.where}`).join("; ");
    const text = joined(list(true), list(false) && `not shown: ${list(false)}`);
    this.#feeds = { pixel, text: text || "no route reaches it" };
    if (pixel !== this.strip.chosen) this.#askFeeds();
  }
}
