"""Saving with TrueType fonts, which publishers ask for, without touching matplotlib's settings.

The PDF and PostScript backends take the type of font only from `matplotlib.rcParams`, which all threads share. So each
is loaded a second time under another name, and that copy alone sees our settings in front of the caller's.
"""

import importlib.util
import sys
import threading
from collections import ChainMap
from typing import Any

import matplotlib

_BACKENDS = {"pdf": "pdf", "ps": "ps", "eps": "ps"}
"""The backend of each format that embeds fonts."""

_OWN_SETTINGS: dict[Any, Any] = {"pdf.fonttype": 42, "ps.fonttype": 42, "text.usetex": False}

_LOADING = threading.Lock()


class _MatplotlibWithOwnSettings:
    def __getattr__(self, name: str) -> object:
        if name == "rcParams":
            return ChainMap(_OWN_SETTINGS, matplotlib.rcParams)
        return getattr(matplotlib, name)


def truetype_backend(image_format: str) -> str | None:
    """The `backend` argument of `savefig` for this format, or None if the usual one will do."""
    if image_format not in _BACKENDS:
        return None
    original = f"matplotlib.backends.backend_{_BACKENDS[image_format]}"
    name = f"{original}_for_roasolver"
    with _LOADING:
        if name not in sys.modules:
            _load_copy(original, name)
    return f"module://{name}"


def _load_copy(original: str, name: str) -> None:
    source = importlib.import_module(original).__file__
    specification = importlib.util.spec_from_file_location(name, source)
    assert specification is not None
    assert specification.loader is not None
    module = importlib.util.module_from_spec(specification)
    sys.modules[name] = module  # A backend looks itself up there while it loads.
    try:
        specification.loader.exec_module(module)
        vars(module)["mpl"] = _MatplotlibWithOwnSettings()
    except BaseException:
        del sys.modules[name]
        raise
