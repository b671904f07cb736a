"""Prints jacobid/_settings.py, from the settings of the installed core."""

import json
import textwrap

from jacobid import _call, _core

HEAD = '''"""Every setting, with its type. python/type_settings.py writes this file from the core's own list."""

import datetime
import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, TypedDict

from ._frames import Data, Table
from ._report import Report

if TYPE_CHECKING:
    from ._forecasts import Forecaster


class Settings(TypedDict, total=False):
    """The keyword arguments of every command. `price_impact` is the flag `--price-impact`."""
'''
TYPES = {
    "flag": "bool",
    "number": "float",
    "count": "int",
    "text": "str",
    "path": "str | os.PathLike[str]",
    "date": "str | datetime.date",
    "time": "str | datetime.time",
    "table": "Mapping[str, Any]",
}
OWN_TYPES = {
    "forecast": "Data",
    "as_of": "str | datetime.datetime",
    "fitted": '"str | os.PathLike[str] | Report | Forecaster"',
    "map": "str | Sequence[str] | Mapping[str, str]",
    "where": "str | Sequence[str] | Mapping[str, str]",
} | dict.fromkeys(_call.TABLES, "Table")


def text() -> str:
    parts = [HEAD]
    for setting in json.loads(_core.settings_reference()):
        kind = f"Literal{json.dumps(setting['choices'])}" if setting["choices"] else TYPES[setting["kind"]]
        if setting["is_list"]:
            kind = f"Sequence[{kind}]" if setting["kind"] == "table" else f"{kind} | Sequence[{kind}]"
        kind = OWN_TYPES.get(setting["name"], kind)
        meaning = "\n    ".join(textwrap.wrap(f'"""{setting["help"]}"""', 116))
        parts.append(f"    {setting['name']}: {kind}\n    {meaning}")
    return "\n".join(parts) + "\n"


if __name__ == "__main__":
    print(text(), end="")
