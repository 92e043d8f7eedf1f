"""Builds the C extension. All else about the package is in pyproject.toml."""

from glob import glob

from setuptools import Extension, setup

NATIVE = Extension(
    "ledbridge._native",
    sorted(glob("native/*.c")),
    depends=sorted(glob("native/*.h")),
    # A fused multiply-add rounds differently, and every machine must send the same bytes.
    extra_compile_args=[
        "-std=c11",
        "-O3",
        "-ffp-contract=off",
        "-fno-trapping-math",
        "-fvisibility=hidden",
    ],
    py_limited_api=True,
)

setup(ext_modules=[NATIVE], options={"bdist_wheel": {"py_limited_api": "cp311"}})
