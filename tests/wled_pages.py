"""The pages that each version of WLED serves for a set of strips, and what those strips show."""

RGB, RGBW, WHITE_ONLY, RELAY, OTHER_BOARD = 22, 30, 41, 40, 80
NONE, BRIGHTER, ACCURATE, DUAL, MAX = range(5)
VERSIONS = "0.13.3", "0.14.0-b1", "0.14.4", "0.15.3", "16.0.1"


class Firmware:
    """Each strip is a type and a mode of white, and has ten pixels."""

    def __init__(self, version, *strips, for_all=255):
        self.version = version
        self.release = tuple(int(part) for part in version.split(".")[:2])
        self.strips = strips
        # 0.13 has one mode for the whole board.
        self.for_all = strips[0][1] if self.release < (0, 14) and for_all == 255 else for_all

    def mode(self, own):
        return own if self.for_all == 255 else self.for_all

    def info(self):
        modes = [self.mode(own) for kind, own in self.strips if kind in (RGBW, WHITE_ONLY)]
        abilities = 3 if {NONE, DUAL} & set(modes) else 1
        leds = {"count": 10 * len(self.strips), "rgbw": bool(modes), "lc": abilities}
        return {"ver": self.version, "name": "Porch", "leds": leds | {"seglc": [abilities]}}

    def cfg(self, milliamps=0, strip_milliamps=0, led_milliamps=55):
        led = {"maxpwr": milliamps, "rgbwm": self.for_all, "ins": []}
        if self.release < (16, 0):
            led["ledma"] = led_milliamps if self.release < (0, 15) else 0
        for number, (kind, own) in enumerate(self.strips):
            pins = [192, 0, 2, 7] if kind == OTHER_BOARD else [2]
            strip = {"start": 10 * number, "len": 10, "type": kind, "pin": pins}
            if self.release >= (0, 14):
                strip["rgbwm"] = own
            if self.release >= (0, 15):
                strip |= {"maxpwr": strip_milliamps, "ledma": led_milliamps}
            led["ins"].append(strip)
        live = {"port": 5568, "maxbri": True, "no-gc": True, "offset": 0, "timeout": 25}
        live["dmx"] = {"uni": 1, "addr": 1, "mode": 4}
        if self.release >= (0, 15):
            live["rlm"] = True
        return {"hw": {"led": led}, "if": {"live": live}}

    def shows_a_white_sent_by_ddp(self):
        if self.version in ("0.13.3", "0.14.0-b1"):
            return False
        return all(kind != RGB and self.mode(own) in (NONE, DUAL) for kind, own in self.strips)
