// One strip on a canvas: its pixels, and under them a band in the colour of each one's input.

import { TEST_COLOUR, bytesOf, colourOf } from "./dom.js";
import { bandOf, layOut, pixelAt } from "./layout.js";


export const bandColour = (layer) => (layer.input === null ? TEST_COLOUR : colourOf(layer.input));

export class Strip {
  chosen = -1;
  rgb = new Uint8Array();
  owners = new Int16Array();
  #cells = [];
  #shape = "";
  #drawn = "";

  constructor(canvas, onChoice) {
    this.canvas = canvas;
    const choose = (pixel) => {
      if (pixel < 0 || pixel >= this.owners.length || pixel === this.chosen) return;
      this.chosen = pixel;
      onChoice();
    };
    for (const type of ["pointerdown", "pointermove"]) {
      canvas.addEventListener(type, (event) => choose(pixelAt(this.#cells, event.offsetX, event.offsetY)));
    }
    canvas.addEventListener("keydown", (event) => {
      const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
      if (step) choose(this.chosen + step);
    });
  }

  hex(pixel) {
    const [red, green, blue] = this.rgb.subarray(3 * pixel, 3 * pixel + 3);
    return `#${((red << 16) | (green << 8) | blue).toString(16).padStart(6, "0")}`;
  }

  show(frame) {
    const shape = JSON.stringify([frame.rgb.length, frame.grids, this.canvas.clientWidth, devicePixelRatio]);
    const drawn = JSON.stringify([frame, shape, this.chosen]);
    if (drawn === this.#drawn) return;
    this.#drawn = drawn;
    this.rgb = bytesOf(frame.rgb);
    this.owners = new Int16Array(bytesOf(frame.owners).buffer);
    if (this.chosen >= this.owners.length) this.chosen = -1;
    if (shape !== this.#shape) this.#reshape(frame.grids);
    this.#shape = shape;
    this.#draw(frame.layers.map(bandColour));
  }

  #reshape(grids) {
    const { canvas } = this;
    const { cells, height } = layOut(this.owners.length, grids, canvas.clientWidth);
    this.#cells = cells;
    canvas.style.height = `${Math.ceil(height)}px`;
    canvas.width = canvas.clientWidth * devicePixelRatio;
    canvas.height = Math.ceil(height) * devicePixelRatio;
    canvas.getContext("2d").scale(devicePixelRatio, devicePixelRatio);
  }

  #draw(bands) {
    const pen = this.canvas.getContext("2d");
    pen.clearRect(0, 0, this.canvas.clientWidth + 1, this.canvas.clientHeight + 1);
    this.#cells.forEach(({ x, y, size, wide }, pixel) => {
      const inset = size >= 10 ? 1.5 : 0.25;
      pen.fillStyle = this.hex(pixel);
      pen.beginPath();
      pen.roundRect(x + inset, y + inset, wide - 2 * inset, size - 2 * inset, size >= 10 ? size / 5 : 0);
      pen.fill();
      if (pixel === this.chosen) {
        pen.strokeStyle = "#ffffff";
        pen.lineWidth = 2;
        pen.stroke();
      }
      if (this.owners[pixel] >= 0) {
        pen.fillStyle = bands[this.owners[pixel]];
        pen.fillRect(Math.round(x), Math.round(y + size), Math.round(x + wide) - Math.round(x), bandOf(size) - (size >= 10));
      }
    });
  }
}
