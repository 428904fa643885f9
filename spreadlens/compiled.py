"""The `kernel` decorator: numba, set up the one way this library needs."""

import hashlib
import os
import sys
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar, cast, overload

import numba
from numba.core.caching import UserProvidedCacheLocator

Function = TypeVar("Function", bound=Callable[..., Any])


@overload
def kernel(function: Function, /) -> Function: ...
@overload
def kernel(**options: Any) -> Callable[[Function], Function]: ...
def kernel(function: Any = None, /, **options: Any) -> Any:
    """Compile on first call, release the GIL, and keep the machine code on disk where that is possible.

    Division by zero gives inf or NaN, as in NumPy, which also lets loops vectorise. `options` go to
    `numba.njit`. Never pass `parallel=True`: use `spreadlens.parallel.map_threads`.
    """

    def compile_(plain: Function) -> Function:
        compiled = numba.njit(**{"nogil": True, "error_model": "numpy", **options})(plain)
        if (root := cache_directory()) and hasattr(compiled, "enable_caching"):
            usual = numba.config.CACHE_DIR, numba.config.CACHE_LOCATOR_CLASSES
            numba.config.CACHE_LOCATOR_CLASSES = f"{__name__}.ContentLocator"
            numba.config.CACHE_DIR = str(root / _fingerprint(sys.modules[plain.__module__]))
            try:
                compiled.enable_caching()
            finally:
                numba.config.CACHE_DIR, numba.config.CACHE_LOCATOR_CLASSES = usual
        return cast(Function, compiled)

    return compile_(function) if function else compile_


class ContentLocator(UserProvidedCacheLocator):
    """Finds a kernel by its source's hash alone, so that every installation of one version shares it."""

    @classmethod
    def get_suitable_cache_subpath(cls, py_file: str) -> str:
        return Path(py_file).parent.name


@cache
def cache_directory() -> Path | None:
    """The first usable home for compiled kernels, or None: each process then compiles its own."""
    user = os.getuid() if hasattr(os, "getuid") else None
    if chosen := os.environ.get("SPREADLENS_CACHE_DIR"):
        places = [Path(chosen)]
    else:
        places = [Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "spreadlens")]  # noqa: PTH111
    for place in [*places, None]:
        try:
            folder = place or Path(tempfile.gettempdir(), f"spreadlens-kernels-{user}")
            if not folder.is_absolute() and not chosen:
                continue  # "~" did not expand: this user has no home
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            # The cache is executable code, so a folder that someone else made in /tmp will not do.
            if place is None and user is not None and folder.lstat().st_uid != user:
                continue
            with tempfile.TemporaryFile(dir=folder):
                return folder
        except OSError:
            continue
    return None


@cache
def _fingerprint(module: ModuleType) -> str:
    """A hash of a module's source and of every module that it takes kernels from.

    numba's own key misses an edit to a callee in another file.
    """
    digest = hashlib.sha256(Path(module.__file__ or "").read_bytes())
    sources = {
        value.__name__ if isinstance(value, ModuleType) else getattr(value, "__module__", None) or ""
        for value in vars(module).values()
        if isinstance(value, ModuleType) or hasattr(value, "py_func")
    }
    for name in sorted(sources - {module.__name__}):
        if name.startswith("spreadlens."):
            digest.update(_fingerprint(sys.modules[name]).encode())
    return digest.hexdigest()[:16]
