"""The disk cache, on a copy of the package that can be edited; changed internals of Numba; and no compiler at all."""

import json
import math
import os
import shutil
import subprocess
import sys
from collections import namedtuple
from enum import IntEnum
from types import ModuleType

import numba
import numpy as np
import pytest
from numba.core import codegen
from numba.core.compiler import Compiler

import netsim
from netsim.inference import linking
from netsim.inference.cache import fingerprint
from netsim.inference.compiling import inlined, kernel, pasted
from tests.helpers import ROOT, flows

# The constant is two imports away from the compiled function, and outside inference/.
FILES = {
    "model/factor.py": "FACTOR = 2\n",
    "inference/scaling.py": """
from netsim.inference.compiling import kernel
from netsim.model.factor import FACTOR

@kernel
def scaled(x):
    return FACTOR * x
""",
    "simulation/scale.py": """
from netsim.inference.compiling import entry, ready
from netsim.inference.scaling import scaled

@entry
def scale(x):
    return scaled(x)
""",
}
CODE = """
import sys
sys.dont_write_bytecode = True
from netsim.simulation.scale import ready, scale
print(ready(scale, 0)(21))
"""


def test_the_cache_is_the_users_survives_damage_and_follows_exactly_the_edits_that_matter(tmp_path):
    package = shutil.copytree(ROOT / "netsim", tmp_path / "netsim", ignore=shutil.ignore_patterns("__pycache__"))
    for name, text in FILES.items():
        (package / name).write_text(text)
    home = {"HOME": str(tmp_path / "home"), "XDG_CACHE_HOME": str(tmp_path / "home" / ".cache"), "NUMBA_CACHE_DIR": ""}
    installed = set(package.rglob("*"))

    def result_and_compiles():
        options = {"cwd": tmp_path, "env": os.environ | home, "capture_output": True, "text": True, "check": True}
        done = subprocess.run([sys.executable, "-c", CODE], timeout=200, **options)
        return int(done.stdout), done.stderr.count("compiling")

    assert result_and_compiles() == (42, 1)
    assert set(package.rglob("*")) == installed  # so a read-only install works as well
    for pattern, share_left in (("*.nbi", 0), ("*.nbc", 0.5)):
        [file] = (tmp_path / "home").rglob(pattern)
        file.write_bytes(file.read_bytes()[: int(share_left * file.stat().st_size)])
        assert result_and_compiles() == (42, 1)
    with (package / "inference" / "scaling.py").open("a") as file:
        file.write("UNUSED = 1\n")
    assert result_and_compiles() == (42, 0)
    (package / "model" / "factor.py").write_text("FACTOR = 3\n")
    assert result_and_compiles() == (63, 1)


def module_with(value):
    module = ModuleType("netsim.made_up")
    module.VALUE = value
    return module


def closure_over(value):
    return lambda: value


def with_default(value):
    return lambda x=value: x


def from_source(expression, **used):
    return eval(f"lambda: {expression}", {"__name__": "netsim.made_up", **used})


WAYS_TO_FREEZE = {
    "a number": lambda n: n,
    "a tuple": lambda n: (0, (n,)),
    "the middle of a long array": lambda n: np.r_[np.zeros(2000), n, np.zeros(2000)],
    "an enum's value": lambda n: IntEnum("Choice", {"VALUE": n}),
    "the order of a named tuple's fields": lambda n: namedtuple("Pair", ["a b", "b a"][n]),
    "a module's attribute": module_with,
    "a closure": closure_over,
    "a default argument": with_default,
    "a library's function": lambda n: [math.floor, math.ceil][n],
    "an operator": lambda n: from_source(["x + x", "x * x"][n]),
    "a literal in a pasted kernel": lambda n: pasted(from_source(n)),
    "a constant of a kernel's kernel": lambda n: kernel(from_source("f()", f=kernel(from_source("N", N=n)))),
    "how a kernel is compiled": lambda n: [kernel, inlined][n](from_source("1")),
}


@pytest.mark.parametrize("way", WAYS_TO_FREEZE)
def test_the_name_follows_whatever_compiled_code_can_freeze(way):
    first, again, other = (fingerprint(from_source("used.VALUE", used=WAYS_TO_FREEZE[way](n))) for n in (0, 0, 1))
    assert first == again != other


def test_the_name_follows_the_fields_of_the_arguments():
    def name(fields):
        row = np.zeros(1, [(field, "f8") for field in fields[1].split()])
        return fingerprint(from_source("1"), (numba.typeof((0, namedtuple("Pair", fields[0])(row, row))),))

    assert name(["a b", "x y"]) == name(["a b", "x y"])
    assert len({name(fields) for fields in (["a b", "x y"], ["b a", "x y"], ["a b", "y x"])}) == 3


class _Renamed:
    """A library without the private methods."""


class _Reworked(codegen.JITCodeLibrary):
    """A library with the same names, that no longer works as we expect."""

    def __init__(self, codegen, name, new_argument):
        super().__init__(codegen, name)


@pytest.mark.parametrize("library", [_Renamed, _Reworked, None])
def test_kernels_compile_the_public_way_where_numbas_internals_have_changed(library, monkeypatch):
    if library:
        monkeypatch.setattr(codegen, "JITCodeLibrary", library)
    else:
        monkeypatch.delattr(codegen, "JITCodeLibrary")
    monkeypatch.setattr(linking, "chosen_compiler", linking.chosen_compiler.__wrapped__)
    assert linking.chosen_compiler() is Compiler
    triple = kernel(lambda x: 3 * x)
    assert numba.njit(lambda x: triple(x) + 1)(5) == 16


def test_the_installed_numba_takes_the_fast_way():
    assert linking.chosen_compiler() is not Compiler


def test_with_the_compiler_off_the_same_code_gives_the_same_results():
    packets = {"slot": 0.01, "buffer": 3, "traffic": "on-off", "capacity": [5.5, 3]}
    size = {"arrivals": 6, "replications": 1, "warmup": 1}
    scenarios = [
        flows(
            network=network,
            controller={"tolerance": 1, "max_slots": 300},
            run=size | {"engine": engine},
            flows=more,
            sweep={
                "controller.criterion": ["any", "packing", "least-loaded"],
                "controller.policy": ["tas", "top-two", "fixed", "memory"],
            },
        )
        for network, engine, more in [
            ({}, "flow", {}),
            ({"traffic": "bernoulli", "capacity": 1}, "flow", {"rates": [0.25, 0.5]}),
            (packets, "packet", {"on": 0.05, "off": 0.05}),
        ]
    ]
    scenarios[1]["controller"]["tolerance"] = 0.25
    code = (
        "import json, sys, netsim\n"
        "summaries = [netsim.run(one).summary for one in json.load(sys.stdin)]\n"
        "print(json.dumps([summary[['blocked', 'slots']].values.tolist() for summary in summaries]))"
    )
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    result = subprocess.run(
        [sys.executable, "-c", code], input=json.dumps(scenarios), env=environment, capture_output=True, text=True
    )
    assert result.returncode == 0, result.stderr
    compiled = [netsim.run(one).summary[["blocked", "slots"]].to_numpy().tolist() for one in scenarios]
    assert json.loads(result.stdout) == compiled
