// An ordinary node-pixel program, which takes one step for each line of its input.
const five = require("johnny-five");
const pixel = require("node-pixel");
const { Firmata } = require("firmata-io");
const { SerialPort } = require("serialport");

const link = new SerialPort({ path: process.argv[2], baudRate: 57600 });
const board = new five.Board({ io: new Firmata(link), repl: false, debug: false });

board.on("ready", () => {
  const strips = [{ pin: 6, length: 3 }, { pin: 7, length: 1 }];
  const strip = new pixel.Strip({ board, controller: "FIRMATA", strips });
  const steps = [
    () => { strip.color("#0000ff"); strip.pixel(3).color("#ff0000"); strip.show(); },
    () => { strip.shift(1, pixel.FORWARD, true); strip.show(); },
    () => { strip.shift(2, pixel.BACKWARD, false); strip.show(); },
    () => strip.off(),
  ];
  strip.on("ready", () => process.stdin.on("data", () => steps.shift()()).on("end", process.exit));
});
