// A red dot runs along a strip. The "board" is a ledbridge firmata input; see docs/serial.md.
//
//   npm install --ignore-scripts --legacy-peer-deps node-pixel johnny-five firmata-io serialport
//   node node-pixel.js /dev/ttyACM0        a serial port or a pty
//   node node-pixel.js 127.0.0.1:3030      TCP
const net = require("net");
const five = require("johnny-five");
const pixel = require("node-pixel");
const { Firmata } = require("firmata-io");
const { SerialPort } = require("serialport");

const target = process.argv[2] ?? "127.0.0.1:3030";
const [, host, port] = target.match(/^(.+):(\d+)$/) ?? [];
const link = host ? net.connect(port, host) : new SerialPort({ path: target, baudRate: 57600 });
link.on("connect", () => link.emit("open")); // Firmata waits for a serial port's event
const board = new five.Board({ io: new Firmata(link), repl: false });

board.on("ready", () => {
  const strip = new pixel.Strip({ board, controller: "FIRMATA", strips: [{ pin: 6, length: 48 }] });
  strip.on("ready", () => {
    strip.color("#000020");
    strip.pixel(0).color("red");
    setInterval(() => {
      strip.show();
      strip.shift(1, pixel.FORWARD, true);
    }, 50);
  });
});
