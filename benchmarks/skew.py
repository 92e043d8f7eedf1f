"""How far apart three bridges, each in its own network namespace, start to send the same frame."""

import contextlib
import statistics
import time

from benchmarks import load, programs
from tests.system import lan, three_pis

FRAMES, FPS = 1200, 40


def main():
    with lan.hosts(3) as hosts, contextlib.ExitStack() as stack:
        for index, host in enumerate(hosts):
            host.plug_in()
            stack.enter_context(programs.ledbridge(three_pis.config(index), enter=host.enter))
        source, warm_up = three_pis.Source(), 2 * FPS
        for _ in range(warm_up + FRAMES):
            source.data()
            time.sleep(0.5 / FPS)
            source.sync()
            time.sleep(0.5 / FPS)
    logs = [three_pis.first_shown(index) for index in range(3)]
    times = [[log.get(number + 1) for log in logs] for number in range(warm_up, source.number)]
    skews = [1000 * (max(each) - min(each)) for each in times if all(each)]
    print(
        f"{len(skews)} of {FRAMES} frames on all three; skew median "
        f"{statistics.median(skews):.2f} ms, p99 {load.percentile(skews, 0.99):.2f} ms"
    )


if __name__ == "__main__":
    main()
