// The card of one input: who sends, how fast, and what is dropped.

import { colourOf, duration, element, fromTemplate, joined, setChildren, setText } from "./dom.js";
import { PictureView } from "./picture.js";

function remarks({ drops, details }) {
  const counts = Object.entries(drops).map(([reason, count]) => `${reason.replaceAll("_", " ")} ${count}`);
  const { unrouted_universes: unrouted, bytes_received: got, bytes_expected: wanted } = details;
  return [
    counts.length && `Dropped: ${counts.join(", ")}`,
    unrouted?.length && `Universes heard but not routed: ${unrouted.join(", ")}`,
    got && got !== wanted && `Frames are ${got} bytes; ${wanted} are expected`,
    ...(details.no_picture ?? []).map(({ name, address, why }) => `No picture from ${name || address}: ${why}`),
  ].filter(Boolean);
}

const minutes = (seconds) => `${Math.floor(seconds / 60)}:${String(Math.floor(seconds % 60)).padStart(2, "0")}`;

function sender({ name, address, priority }) {
  const rest = joined(name && address, priority !== null && `priority ${priority}`);
  return element("li", "", element("bdi", "", name || address), " ", element("span", "dim", rest));
}

export class InputCard {
  node = fromTemplate("input");
  #enabled = true;
  #hdr = false;
  #picture = null;

  constructor(name, change) {
    this.node.dataset.name = name;
    this.$("h3").textContent = name;
    this.$(".key").style.background = colourOf(name);
    this.$(".mute").onclick = () => change("PATCH", ["api", "inputs", name], { enabled: !this.#enabled });
    this.$(".hdr").onclick = () => change("PATCH", ["api", "inputs", name], { hdr: !this.#hdr });
  }

  $(selector) {
    return this.node.querySelector(selector);
  }

  #showPicture({ hdr }, readOnly) {
    this.#hdr = hdr;
    Object.assign(this.$(".hdr"), { hidden: hdr === null, disabled: readOnly, ariaPressed: String(Boolean(hdr)) });
    if (hdr === null) {
      this.#picture?.node.remove();
      this.#picture = null;
      return;
    }
    if (!this.#picture) {
      const node = fromTemplate("picture");
      this.$(".figures").after(node);
      this.#picture = new PictureView(this.node.dataset.name, node);
    }
    this.#picture.mayLook = !readOnly;
  }

  showState(input, readOnly) {
    this.#showPicture(input, readOnly);
    const { details } = input;
    const live = input.state === "live";
    this.#enabled = input.enabled;
    this.$(".state").className = `state badge ${input.state}`;
    setText(this.$(".state"), input.state);
    this.$(".muted").hidden = input.enabled;
    this.$(".mute").disabled = readOnly;
    setText(this.$(".mute"), input.enabled ? "Mute" : "Unmute");
    setText(this.$(".figures"), joined(
      input.type,
      `${input.pixels} px`,
      details.universes && `${details.universes_live}/${details.universes} universes`,
      details.picture && `${details.picture.width}×${details.picture.height}`,
      (details.bars?.sides || details.bars?.top_and_bottom) && "bars cropped",
      details.synchronised && "synchronised",
      live && input.fps >= 1 && `${input.fps.toFixed(0)} fps`,
      details.file && `${details.file}, ${minutes(details.position)} of ${minutes(details.length)}`,
      input.type === "show" && !details.file && "not playing",
      !live && input.type !== "show" && (input.age === null ? "nothing heard yet" : `heard ${duration(input.age)} ago`),
    ));
    setChildren(this.$(".senders"), input.sources.map(sender));
    setChildren(this.$(".remarks"), remarks(input).map((text) => element("li", "", text)));
  }
}
