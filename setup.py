"""Builds the C extension. All else about the package is in pyproject.toml."""

import sys
from glob import glob
from pathlib import Path
from tempfile import TemporaryDirectory

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.errors import BaseError, CCompilerError, PlatformError

# These overrule fast maths in CFLAGS. That would drop the checks for numbers that are not finite,
# and at linking it would change the arithmetic of the whole process.
EXACT = ["-O3", "-fno-fast-math"]

NATIVE = Extension(
    "ledbridge._native",
    sorted(glob("native/*.c")),
    depends=sorted(glob("native/*.h")),
    # A fused multiply-add rounds differently, and every machine must send the same bytes.
    extra_compile_args=[
        "-std=c11",
        *EXACT,
        "-ffp-contract=off",
        "-fno-trapping-math",
        "-fvisibility=hidden",
    ],
    extra_link_args=EXACT,
    py_limited_api=True,
)

# The first of these headers that does not compile tells what the machine lacks.
NEEDS = {
    "stdlib.h": "ledbridge needs a C compiler, and found none that works. "
    "On Debian or Raspberry Pi OS: sudo apt install gcc libc6-dev python3-dev",
    "Python.h": "ledbridge needs Python's C headers, and found no Python.h that works. "
    "On Debian or Raspberry Pi OS: sudo apt install python3-dev",
}


class TryTools(build_ext):
    """Tries the tools by themselves, so that a fault in our C is never blamed on them."""

    def build_extensions(self) -> None:
        with TemporaryDirectory() as folder:
            trial = Path(folder, "trial.c")
            for header, message in NEEDS.items():
                trial.write_text(f"#include <{header}>\n")
                try:
                    self.compiler.compile([str(trial)], output_dir=folder)
                except (BaseError, CCompilerError, OSError):
                    raise PlatformError(message) from None


words = sys.argv[1:]
# pip runs dist_info before it fetches or builds anything. So the message comes at once, and is not
# buried under spidev's failure, which has the same cause.
if {"dist_info", "bdist_wheel", "editable_wheel"} & set(words):
    words.insert(0, "try_tools")

# setuptools would work in the checkout. There it would pack what an older build had left, and
# `sudo pip install` would leave files that only root can replace.
with TemporaryDirectory() as scratch:
    options = {"build": {"build_base": scratch}, "bdist_wheel": {"py_limited_api": "cp311"}}
    if "sdist" not in words:  # An sdist holds its egg-info, so that must lie in the tree.
        options["egg_info"] = {"egg_base": scratch}
    setup(
        ext_modules=[NATIVE], cmdclass={"try_tools": TryTools}, options=options, script_args=words
    )
