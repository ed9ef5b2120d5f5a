"""How kernels are compiled and cached.

numba notices an edit only in the file of the function it compiles, so a law edited in another file would
leave stale machine code. Here each kernel's cache folder is named after all the sources that it imports.
"""

import hashlib
import os
import re
import shutil
import threading
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache, wraps
from pathlib import Path
from types import FunctionType
from typing import Any, ClassVar, TypeVar, cast

import numba
from numba import types
from numba.core import event
from numba.core.dispatcher import Dispatcher
from numba.extending import overload_method, register_jitable
from platformdirs import user_cache_path

Function = TypeVar("Function", bound=Callable[..., Any])
Class = TypeVar("Class", bound=type)

_ROW = types.float64[::1]
# strain, temperature, clock, constants, old state; then, to fill: new state, stress, tangent
ROUTINE_SIGNATURE = types.void(_ROW, types.float64, _ROW, _ROW, _ROW, _ROW, _ROW, types.float64[:, ::1])

# No kernel allocates, so reference counting is off: it costs more than the arithmetic at a point.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "nogil": True, "_nrt": False}
ROOM_NEEDED = 50e6  # bytes: numba would end the run on a full disk
_PREPARING = threading.Lock()
_IMPORT = re.compile(rb"^from ((?:constitutive|fem)[\w.]*) import \(?\s*(\w+)", re.MULTILINE)


@cache
def cache_root() -> Path | None:
    """Where machine code is kept, or None if that folder cannot be written or is full."""
    chosen = os.environ.get("CREEPLIFE_CACHE")
    folder = Path(chosen) if chosen else user_cache_path("creeplife", appauthor=False)
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
        if os.access(folder, os.W_OK) and shutil.disk_usage(folder).free > ROOM_NEEDED:
            return folder
    return None


@cache
def _fingerprint(path: Path) -> str:
    source = path.read_bytes()
    digest = hashlib.sha256(source)
    # A package may import its files by name, as the list of laws does.
    imported = sorted(set(path.parent.glob("*.py")) - {path}) if path.stem == "__init__" else []
    for module, name in _IMPORT.findall(source):
        place = Path(__file__).parents[1].joinpath(*module.decode().split("."))
        files = (place.with_suffix(".py"), place / f"{name.decode()}.py", place / "__init__.py")
        imported.append(next(file for file in files if file.is_file()))
    for file in imported:
        digest.update(_fingerprint(file).encode())
    return digest.hexdigest()[:16]


def _checksum(file: Path) -> bytes:
    return str(zlib.crc32(file.read_bytes())).encode()


def _cache_files(folder: Path) -> Iterator[tuple[Path, Path]]:
    return ((file, file.with_name(f"{file.name}.crc")) for file in folder.glob("*/*.nb[ic]"))


@cache
def _checked(folder: Path) -> Path:
    """Delete the files that have changed since they were written. numba would run damaged machine code."""
    for file, stamp in _cache_files(folder):
        with suppress(OSError):
            if stamp.exists() and stamp.read_bytes() != _checksum(file):
                file.unlink()
    return folder


class _Stamper(event.Listener):
    """Notes each new file's checksum, once numba has saved it and lets go of its lock."""

    folders: ClassVar[dict[Any, Path]] = {}  # of each kernel
    changed: ClassVar[set[Path]] = set()
    depth = 0

    def on_start(self, started: Any) -> None:
        if started.kind == "numba:compiler_lock":
            self.depth += 1
        elif folder := self.folders.get(started.data["dispatcher"]):
            self.changed.add(folder)

    def on_end(self, ended: Any) -> None:
        self.depth -= ended.kind == "numba:compiler_lock"
        while self.changed and not self.depth:
            for file, stamp in _cache_files(self.changed.pop()):
                with suppress(OSError):
                    stamp.write_bytes(_checksum(file))


_STAMPER = _Stamper()
event.register("numba:compile", _STAMPER)
event.register("numba:compiler_lock", _STAMPER)


def compile_cached(function: Function, fingerprint: str, **options: Any) -> Function:
    """Compile `function` on its first call, and keep the code for as long as `fingerprint` holds."""
    root = cache_root()
    if root is None:
        return cast(Function, numba.njit(**options)(function))
    config: Any = numba.config
    previous, config.CACHE_DIR = config.CACHE_DIR, str(_checked(root / fingerprint))
    try:
        compiled = numba.njit(cache=True, **options)(function)
    finally:
        config.CACHE_DIR = previous
    _STAMPER.folders[compiled] = root / fingerprint
    return cast(Function, compiled)


def kernel(function: Function, source: str | None = None) -> Function:
    """A compiled function that Python calls. `source` names a file that imports all that it calls."""
    return compile_cached(function, _fingerprint(Path(source or function.__code__.co_filename)), **_OPTIONS)


def reordering_kernel(function: Function) -> Function:
    """A kernel whose sums the compiler may reorder, to use vector instructions."""
    fingerprint = _fingerprint(Path(function.__code__.co_filename))
    return compile_cached(function, fingerprint, fastmath={"reassoc", "contract"}, **_OPTIONS)


def inner(function: Function) -> Function:
    """A compiled function that only kernels call. Calling it from Python crashes."""
    options: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(Function, numba.njit(**options)(function))


def shared(function: Function) -> Function:
    """A plain Python function that kernels may call too."""
    return cast(Function, register_jitable(**_OPTIONS)(function))


def with_compiled_methods(named_tuple: Class) -> Class:
    """Let kernels call the public methods of a NamedTuple."""

    def register(name: str, method: Any) -> None:
        @overload_method(types.BaseNamedTuple, name, jit_options=_OPTIONS)  # type: ignore[call-arg]
        @wraps(method)  # numba takes the arguments' names from here
        def choose(self: Any, *_: Any) -> Any:
            return method if self.instance_class is named_tuple else None

    for name, method in vars(named_tuple).items():
        if isinstance(method, FunctionType) and not name.startswith("_"):
            register(name, method)
    return named_tuple


def _type_of(value: Any) -> Any:
    if isinstance(value, Dispatcher):
        return types.FunctionType(ROUTINE_SIGNATURE)
    if isinstance(value, tuple):
        return types.BaseTuple.from_types([_type_of(item) for item in value], type(value))
    return numba.typeof(value)


def entry_point(compiled: Any, *arguments: Any) -> Callable[..., Any]:
    """A kernel whose arguments hold a material routine, compiled once for every such routine.

    It does not check types, so call it only with arguments like these.
    """
    with _PREPARING:
        if not compiled.signatures:
            compiled.compile(tuple(map(_type_of, arguments)))
        return compiled.get_overload(compiled.signatures[0])


@contextmanager
def on_compiling(announce: Callable[[], None]) -> Iterator[None]:
    """Call `announce` once if anything has to be compiled inside."""

    class Listener(event.Listener):
        told = False

        def on_start(self, _: Any) -> None:
            if not self.told:
                self.told = True
                announce()

        def on_end(self, _: Any) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield
