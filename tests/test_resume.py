"""`out=` uses a saved point again exactly when nothing that it came from has changed."""

import importlib
import json
import os
import shutil
import subprocess
import sys
import threading

import pytest
from helpers import ROOT, exp, poisson, quietly
from hypothesis import given
from hypothesis import strategies as st

import queuesim as qs
from queuesim.basics import sources
from queuesim.basics.fingerprint import Fingerprints, NoFingerprint
from queuesim_models import BufferLimitedServer

START = """
import abc, collections, contextlib, dataclasses, enum, functools, logging, threading, typing
import numpy as np
import queuesim as qs
from queuesim_models import MultiServerQueue
INPUTS = {"arrivals": qs.Poisson(rate=0.5), "service": qs.Exponential(mean=1)}
"""
# Each defines `it`. @@ is where the edit falls.
SCRIPTS = {
    "constant": "it = lambda x: x * @@",
    "default": "def it(x, *, k=@@): return x * k",
    "closure": "it = (lambda k: lambda x: x * k)(@@)",
    "global": "K = {'a': [@@]}\ndef it(x): return [x * K['a'][0] for _ in 'a']",
    "global by name": "K = @@\ndef it(x): return globals()['K']",
    "recursion": "def odd(n): return it(n - @@)\ndef it(n): return odd(n)",
    "attribute of a function": "def it(): return it.k\nit.k = @@",
    "partial": "it = functools.partial(lambda x, k: x * k, k=@@)",
    "cached function": "@functools.cache\ndef f(): return @@\nf()\nit = lambda: f()",
    "single dispatch": "@functools.singledispatch\ndef it(x): pass\nit.register(int, lambda x: @@)",
    "library's decorator": "@contextlib.contextmanager\ndef it(): yield @@",
    "vectorized": "it = np.vectorize(lambda x: x * @@)",
    "callable": "class F:\n def __call__(self): return @@\nit = F()",
    "slots": "class F:\n __slots__ = ('k',)\nit = F(); it.k = @@",
    "hidden state": "class F:\n def __getstate__(self): return {}\nit = F(); it.k = @@",
    "singleton": "class F:\n def __reduce__(self): return 'it'\nit = F(); it.k = @@",
    "list subclass": "class F(list): pass\nit = F([@@])",
    "base class": "class A(abc.ABC):\n @staticmethod\n def f(): return @@\nclass B(A): pass\nit = B()",
    "property": "class F:\n @property\n def k(self): return @@\nit = F()",
    "bound method": "@dataclasses.dataclass\nclass D:\n g: object = print\n def f(self): return @@\nit = D().f",
    "class method": "class D:\n @classmethod\n def f(cls): return @@\nit = D.f",
    "enum": "class E(enum.Enum):\n A = @@\nit = lambda: E.A.value",
    "named tuple": "class P(typing.NamedTuple):\n k: int = @@\nit = lambda: P()",
    "generic": "T = typing.TypeVar('T')\nclass G(typing.Generic[T]):\n k: T = @@\nit = G()",
    "sets": "S = {'a', 'b', 'c', ('d', frozenset('efg')), @@}\nit = lambda x: x in S or x in {'p', 'q', 'r'}",
    "order of a dict": "it = dict.fromkeys([@@, 1, 2])",
    "long array": "it = np.zeros(5000); it[2500] = @@",
    "generator of numbers": "it = np.random.default_rng(@@)",
    "lock and logger": "L, log = threading.Lock(), logging.getLogger('a')\nit = lambda: (L, log, @@)",
    "generator method": "class M(MultiServerQueue):\n def life(s): yield @@\nit = M(**INPUTS)",
    "exact": "class M(MultiServerQueue):\n def exact(self): return {'a': @@}\nit = M(**INPUTS)",
    "cached property": "class M(MultiServerQueue):\n @functools.cached_property\n def k(self): return @@\nit = M",
    "monitor": "class W(qs.Monitor):\n def observe(self, block): return {'a': (@@, 1)}\nit = [W()]",
    "patched class": "qs.Linear.patch = lambda self: @@\nit = qs.Linear",
    "patched property": "qs.Gamma.patch = property(lambda self: @@)\nit = qs.Gamma",
    "patched number": "qs.Pareto.patch = @@\nit = qs.Pareto",
    "setting of a library": "np.linalg.setting = [@@]\nit = lambda: np.linalg.setting",
    "scipy": "from scipy import stats\nit = MultiServerQueue(qs.Poisson(rate=1), service=stats.lognorm(@@))",
    "own scipy law": "from scipy import stats\nclass L(stats.rv_continuous):\n def _pdf(s, x): return @@\nit = L()()",
    "pandas": "import pandas\nT = pandas.DataFrame({'a': [1, @@], 'b': ['x', 'y']})\nit = lambda: T.a[1]",
    "numba": "import numba\nK = @@\nf = numba.njit(lambda x: x * K)\nit = lambda x: f(x)",
    "numba ufunc": "import numba\nit = numba.vectorize(lambda x: x * @@)",
    "imported function": "from shop.prices import price as it",
    "imported class": "from shop.prices import Till\nit = Till()",
    "imported cached function": "from shop.prices import cached as it",
    "attribute of a module": "import shop.prices\nit = lambda: shop.prices.price()",
    "whole module": "from shop import prices\nit = lambda name: getattr(prices, name)()",
    "import in a function": "def it():\n from shop import late\n return late.price()",
}
PRICES = """
import functools
from shop.rates import rate
def price(): return rate()
cached = functools.cache(lambda: rate())
class Till:
    def __call__(self): return rate()
"""
SHOP = {
    "__init__": "",
    "rates": "def rate(): return @@",
    "prices": PRICES,
    "late": "def price():\n from .rates import rate\n return rate()",
}
TAKE_FINGERPRINTS = """
import json, sys
import numpy as np
from queuesim.basics.fingerprint import Fingerprints
def take(scripts):
    found, fingerprints = {}, Fingerprints()
    for name, script in scripts.items():
        space = {"__name__": "__main__"}
        exec(script, space)
        found[name] = fingerprints.of(space["it"])
        if name.startswith("patched"):
            del space["it"].patch
    del np.linalg.setting
    for name in [name for name in sys.modules if name.partition(".")[0] == "shop"]:
        del sys.modules[name]
    return found
"""


def python(code, folder, text="", **env):
    """What a new process prints. It looks for modules in `folder` first."""
    env = os.environ | {"PYTHONDONTWRITEBYTECODE": "1"} | env
    done = subprocess.run([sys.executable, "-c", code], input=text, cwd=folder, env=env, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def write_shop(folder, value):
    (folder / "shop").mkdir(exist_ok=True)
    for name, text in SHOP.items():
        (folder / "shop" / f"{name}.py").write_text(text.replace("@@", value))


def serving(service):
    return BufferLimitedServer(poisson(0.5), size=exp(), service=service, memory=5)


def saved(folder):
    return {file.name: file.stat().st_ino for file in (folder / "points").glob("*.json")}


def test_every_edit_is_noticed_and_a_new_process_is_not(tmp_path, monkeypatch):
    def scripts(value, shift=""):
        write_shop(tmp_path, value)
        return {name: shift + START + script.replace("@@", value) for name, script in SCRIPTS.items()}

    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    exec(TAKE_FINGERPRINTS, here := {})
    edited, first = here["take"](scripts("2")), here["take"](scripts("1"))
    there = TAKE_FINGERPRINTS + "print(json.dumps(take(json.load(sys.stdin))))"
    again = json.loads(python(there, tmp_path, json.dumps(scripts("1", "# A remark\n")), PYTHONHASHSEED="random"))
    assert again == first
    assert [name for name in SCRIPTS if edited[name] == first[name]] == []


def test_a_new_process_resumes_until_queuesim_is_edited(tmp_path):
    for source, name in (("queuesim", "queuesim"), ("models", "queuesim_models")):
        shutil.copytree(ROOT / source, tmp_path / name, ignore=shutil.ignore_patterns("*.nb?"))
    script = f"""{START}
class Mine(MultiServerQueue):
    @functools.cached_property
    def limit(self): return len({{"a", "b", "c"}})
    def admit(self, customer, system): return system.in_system < self.limit
model = Mine(**INPUTS)
def sweep(): qs.sweep(model, servers=[1, 2], customers=10, out="out")
"""
    later = """
model.simulate(customers=10)
sweep()
print(len(os.listdir("out/points")))
with open("queuesim/resources/memory.py", "r+") as file:  # Neither its size nor its time gives the edit away.
    status, text = os.stat(file.name), file.read()
    file.seek(0)
    file.write(text.replace("a", "b", 1))
os.utime(file.name, ns=(status.st_atime_ns, status.st_mtime_ns))
sweep()
"""
    python(script + "sweep()", tmp_path, PYTHONDONTWRITEBYTECODE="")
    first = saved(tmp_path / "out")
    assert python(script + "import os" + later, tmp_path) == "3\n"  # the two points and the seed
    assert first.items() < saved(tmp_path / "out").items()
    assert (len(first), len(saved(tmp_path / "out"))) == (2, 4)


def test_workers_run_the_users_module_as_the_caller_has_it(tmp_path):
    script = """
import importlib, pathlib, queuesim as qs, mine
from queuesim_models import BufferLimitedServer
def run(service, **options):
    model = BufferLimitedServer(qs.Poisson(rate=0.5), size={1: 0.5, 2: 0.5}, service=service, memory=5)
    swept = qs.sweep(model, memory=[4, 5], customers=5, seed=1, **options)
    return tuple(point.estimate("utilization").mean for point in swept.points)
def late(sizes, rng):
    from mine import service
    return service(sizes, rng)
def check():
    for service in (mine.service, lambda sizes, rng: sizes * mine.FACTORS[0], late):
        assert run(service, jobs=2, out="out" if service is mine.service else None) == run(service, jobs=1)
    return run(mine.service, jobs=1)
first = check()
pathlib.Path("mine.py").write_text(pathlib.Path("mine.py").read_text().replace("0.5", "0.75"))
importlib.reload(mine)
edited = check()
mine.FACTORS[0] = 1.5
assigned = check()
print(len({first, edited, assigned}))
"""
    (tmp_path / "mine.py").write_text("FACTORS = [0.5]\ndef service(sizes, rng): return sizes * FACTORS[0]")
    assert python(script, tmp_path) == "3\n"


def test_an_installed_package_is_known_by_its_files(tmp_path, monkeypatch):
    (installed := tmp_path / "site-packages").mkdir()
    (file := installed / "installed_shop.py").write_text("def price(): return 1")
    monkeypatch.syspath_prepend(installed)
    monkeypatch.setattr(sources, "_installed_folders", sources._installed_folders.__wrapped__)
    price = importlib.import_module("installed_shop").price

    def as_of(changed, started):
        os.utime(file, ns=(changed, changed))
        monkeypatch.setattr(sources, "_STARTED", started)
        return Fingerprints().of(price)

    assert not sources.is_users("installed_shop")
    assert as_of(10**9, started=2 * 10**9) == as_of(10**9, started=5 * 10**9) != as_of(3 * 10**9, started=5 * 10**9)
    assert as_of(3 * 10**9, started=2 * 10**9) != as_of(3 * 10**9, started=5 * 10**9)  # The first runs the old file.


def test_a_point_that_could_change_unnoticed_is_computed_each_time(tmp_path):
    factors = (factor for factor in [1.0])
    model = serving(lambda sizes, rng: sizes * bool(factors))
    with pytest.warns(qs.SimulationWarning) as seen:
        swept = qs.sweep(model, memory=[5], customers=10, seed=1, out=tmp_path)
    assert "1 of 1 points cannot be resumed" in str(seen[0].message)
    assert seen[0].filename == __file__
    assert swept.points[0].status == "ok"
    assert not saved(tmp_path)


def test_a_longer_grid_keeps_the_points_of_a_shorter(tmp_path):
    lock = threading.Lock()
    model = serving(lambda sizes, rng: sizes + lock.locked())
    quietly(qs.sweep, model, memory=[5], customers=10, seed=1, out=tmp_path)
    first = saved(tmp_path)
    quietly(qs.sweep, model, memory=[4, 5], customers=10, seed=1, out=tmp_path)
    assert len(first) == 1
    assert first.items() < saved(tmp_path).items()


def test_what_has_no_end_or_no_known_source_is_refused(monkeypatch):
    class Endless:
        def __reduce__(self):
            return list, (), None, iter(int, 1)

    class Bottomless:
        def __reduce__(self):
            return list, (Bottomless(),)

    doubling = frozenset()
    for _ in range(60):
        doubling = frozenset({(0, doubling), (1, doubling)})
    monkeypatch.setattr("queuesim.basics.fingerprint.MOST_OBJECTS", 20_000)
    with pytest.raises(NoFingerprint, match="more than 20,000 objects"):
        Fingerprints().of(doubling)
    for value in (Endless(), Bottomless(), lambda name: importlib.import_module(name), lambda: sys.modules["a"]):
        with pytest.raises(NoFingerprint):
            Fingerprints().of(value)


plain = st.none() | st.booleans() | st.integers(0, 2) | st.sampled_from([0.0, 1.0, "", "1", b"1"])
nested = st.recursive(plain, lambda inner: st.lists(inner, max_size=2) | st.dictionaries(plain, inner, max_size=2))


@given(nested, nested)
def test_values_share_a_fingerprint_only_if_they_are_the_same(one, other):
    take = Fingerprints().of
    assert (take(one) == take(other)) == (repr(one) == repr(other))
