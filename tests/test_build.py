"""The extension, as built where the environment has compiler flags of its own."""

import os
import subprocess
import sys

import pytest

from tests.process import ROOT

TRIAL = """
import array, math, sys
import _native

assert sys.float_info.min / 2 > 0, "the whole process now takes tiny numbers for zero"
try:
    _native.mean_light(bytes(3), array.array("I", [1]), array.array("d", [math.nan] * 256))
except ValueError as error:
    print(error)
"""


@pytest.mark.parametrize("flag", ["-ffast-math", "-Ofast"])
def test_fast_math_in_cflags_leaves_the_arithmetic_and_its_checks_alone(tmp_path, flag):
    build = [sys.executable, "setup.py", "--quiet", "build_ext", "--build-lib", tmp_path]
    subprocess.run(build, cwd=ROOT, env=os.environ | {"CFLAGS": flag}, check=True)
    said = subprocess.check_output([sys.executable, "-c", TRIAL], cwd=tmp_path / "ledbridge")
    assert said == b"a number is not finite\n"
