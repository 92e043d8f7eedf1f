// Text goes into the page only as text nodes: names come from the network.

const PALETTE = ["#6cb2ff", "#f472b6", "#a3e635", "#c4a1ff", "#fb923c", "#2dd4bf", "#fde047", "#f87171"];
const keys = new Map();

export const TEST_COLOUR = "#ffffff";

export function colourOf(input) {
  if (!keys.has(input)) keys.set(input, PALETTE[keys.size % PALETTE.length]);
  return keys.get(input);
}

export function element(tag, className, ...children) {
  const made = document.createElement(tag);
  made.className = className;
  made.append(...children);
  return made;
}

export function fromTemplate(id) {
  return document.getElementById(id).content.firstElementChild.cloneNode(true);
}

// These two leave alone what has not changed, or a fix could not be selected and copied.
export function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

export function setChildren(node, children) {
  const same = node.children.length === children.length
    && children.every((child, index) => child.isEqualNode(node.children[index]));
  if (!same) node.replaceChildren(...children);
}

export function duration(seconds) {
  const units = [["d", 86400], ["h", 3600], ["min", 60]];
  const [unit, size] = units.find(([, each]) => seconds >= 2 * each) ?? ["s", 1];
  return `${Math.floor(seconds / size)} ${unit}`;
}

export const joined = (...parts) => parts.filter(Boolean).join(" · ");

export const bytesOf = (base64) => Uint8Array.from(atob(base64), (letter) => letter.charCodeAt(0));
