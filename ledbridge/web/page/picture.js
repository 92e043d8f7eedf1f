// A picture input: its thumbnail and crop, with each zone's colour round it, or over it for a grid.

import { ask, sleep } from "./bridge.js";
import { bytesOf, setText } from "./dom.js";

const EVERY_MS = 200;
const RIM = 26; // the room round the picture
const DEEP = 10;

const near = (one, other) => Math.abs(one - other) < 1e-4;

// The side that a zone lies along. In a corner it touches two, and its neighbours decide.
function sideOf(zones, index) {
  const [left, right, top, bottom] = zones[index];
  const neighbours = [zones[index - 1], zones[index + 1]].filter(Boolean);
  const inRow = neighbours.some((other) => near(other[2], top) && near(other[3], bottom));
  const inColumn = neighbours.some((other) => near(other[0], left) && near(other[1], right));
  const lying = inRow === inColumn ? Math.min(top, 1 - bottom) <= Math.min(left, 1 - right) : inRow;
  if (lying) return top < 1 - bottom ? "top" : "bottom";
  return left < 1 - right ? "left" : "right";
}

function boxes(zones, inner, outer) {
  const grid = zones.some(([left, right, top, bottom]) => Math.min(left, 1 - right, top, 1 - bottom) > 0.2);
  return zones.map(([left, right, top, bottom], index) => {
    const [x, wide] = [inner.x + left * inner.width, (right - left) * inner.width];
    const [y, tall] = [inner.y + top * inner.height, (bottom - top) * inner.height];
    if (grid) return [x + wide / 4, y + tall / 4, wide / 2, tall / 2];
    return {
      top: [x, outer.y - DEEP - 3, wide, DEEP],
      bottom: [x, outer.y + outer.height + 3, wide, DEEP],
      left: [outer.x - DEEP - 3, y, DEEP, tall],
      right: [outer.x + outer.width + 3, y, DEEP, tall],
    }[sideOf(zones, index)];
  });
}

function markStart(pen, places) {
  const middle = ([x, y, wide, tall]) => [x + wide / 2, y + tall / 2];
  const [x, y] = middle(places[0]);
  const [nextX, nextY] = middle(places[Math.min(1, places.length - 1)]);
  pen.save();
  pen.translate(x, y);
  pen.fillStyle = "#ffffff";
  pen.strokeStyle = "#000000";
  pen.beginPath();
  pen.arc(0, 0, 8, 0, 2 * Math.PI);
  pen.fill();
  pen.stroke();
  pen.fillStyle = "#000000";
  pen.font = "bold 11px system-ui, sans-serif";
  pen.textAlign = "center";
  pen.fillText("0", 0, 4);
  if (places.length > 1) {
    const arrow = new Path2D("M11 -7 L24 0 L11 7 Z");
    pen.rotate(Math.atan2(nextY - y, nextX - x));
    pen.fillStyle = "#ffffff";
    pen.fill(arrow);
    pen.stroke(arrow);
  }
  pen.restore();
}

function bitmapOf({ width, height, rgb }) {
  const [levels, image] = [bytesOf(rgb), new ImageData(width, height)];
  for (let at = 0; at < width * height; at++) image.data.set([...levels.subarray(3 * at, 3 * at + 3), 255], 4 * at);
  return createImageBitmap(image);
}

export class PictureView {
  mayLook = false;

  constructor(name, node) {
    this.name = name;
    this.node = node;
    this.#watch();
  }

  async #watch() {
    do {
      const get = (what, guarded) => ask("GET", ["page", what, this.name], undefined, guarded).catch(() => null);
      const layout = !document.hidden && (await get("zones", false));
      const thumbnail = layout && this.mayLook && (await get("thumbnail", true));
      if (layout) this.#draw(layout, thumbnail?.rgb && (await bitmapOf(thumbnail)));
      if (layout) setText(this.node.querySelector("p"), thumbnail ? "" : "Only those who may change the bridge see the picture.");
      await sleep(EVERY_MS);
    } while (this.node.isConnected);
  }

  #draw({ zones, rgb, aspect, crop }, bitmap) {
    const canvas = this.node.querySelector("canvas");
    const width = canvas.clientWidth - 2 * RIM;
    const outer = { x: RIM, y: RIM, width, height: width / Math.min(Math.max(aspect, 0.6), 4) };
    const [left, right, top, bottom] = crop;
    const inner = {
      x: RIM + left * width,
      y: RIM + top * outer.height,
      width: (1 - left - right) * width,
      height: (1 - top - bottom) * outer.height,
    };
    canvas.width = canvas.clientWidth * devicePixelRatio;
    canvas.height = (outer.height + 2 * RIM) * devicePixelRatio;
    const pen = canvas.getContext("2d");
    pen.scale(devicePixelRatio, devicePixelRatio);
    pen.fillRect(outer.x, outer.y, outer.width, outer.height);
    if (bitmap) {
      pen.drawImage(bitmap, outer.x, outer.y, outer.width, outer.height);
      bitmap.close();
    }
    pen.strokeStyle = "#fbbf24";
    pen.setLineDash([5, 4]);
    if (crop.some(Boolean)) pen.strokeRect(inner.x, inner.y, inner.width, inner.height);
    pen.setLineDash([]);
    const edges = new Float32Array(bytesOf(zones).buffer);
    const list = Array.from({ length: edges.length / 4 }, (_, index) => edges.subarray(4 * index, 4 * index + 4));
    const [places, colours] = [boxes(list, inner, outer), rgb && bytesOf(rgb)];
    places.forEach(([x, y, wide, tall], index) => {
      const inset = Math.min(wide, tall) > 3 ? 0.5 : 0;
      pen.fillStyle = colours ? `rgb(${colours.subarray(3 * index, 3 * index + 3).join()})` : "#2e3542";
      pen.fillRect(x + inset, y + inset, wide - 2 * inset, tall - 2 * inset);
    });
    markStart(pen, places);
  }
}
