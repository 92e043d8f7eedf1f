// The card of one supply: what its strips draw together, and its relay.

import { fromTemplate, joined, setText } from "./dom.js";

export class SupplyCard {
  node = fromTemplate("supply");

  constructor(name) {
    this.node.dataset.name = name;
    this.node.querySelector("h3").textContent = name;
  }

  showState({ outputs, milliamps, max_milliamps: limit, factor, relay }) {
    const $ = (selector) => this.node.querySelector(selector);
    setText($(".kind"), `supply of ${outputs.join(", ")}`);
    setText($(".figures"), joined(
      `${milliamps.toFixed(0)}${limit ? ` of ${limit}` : ""} mA`,
      factor < 1 && `dimmed to ${Math.round(100 * factor)}%`,
    ));
    Object.assign($("meter"), { hidden: !limit, value: limit ? milliamps / limit : 0 });
    Object.assign($(".relay"), { hidden: !relay, className: `relay badge ${{ closed: "good", failing: "bad" }[relay] ?? ""}` });
    setText($(".relay"), { closed: "power on", open: "power off", failing: "relay failing" }[relay] ?? "");
  }
}
