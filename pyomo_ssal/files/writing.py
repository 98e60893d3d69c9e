"""Writing a model as LP or MPS, whole or not at all."""

from __future__ import annotations

import logging
import re
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from pyomo.common.log import LoggingIntercept

from pyomo_ssal.errors import SSALError

_LP_KEYWORD = re.compile(
    r"(max|min)(imi[sz]e|imum)?|s\.?t\.?|subject|such|bounds?|bin(ary|aries)?|gen(erals?)?"
    r"|int(egers?)?|semis?|sos|free|end|(inf|nan).*",
    re.IGNORECASE,
)


@contextmanager
def written_whole(path: Path) -> Iterator[Path]:
    """A draft to write, which takes the file's place only if all goes well."""
    try:
        with tempfile.TemporaryDirectory(dir=path.parent, prefix=".ssal-") as folder:
            yield (draft := Path(folder, f"draft{path.suffix.lower()}"))
            draft.replace(path)
    except OSError as error:
        raise SSALError(f"Cannot write {path}: {error.strerror}.") from None


def write_model(model: Any, path: Path, name_of: Callable[[Any], str]) -> None:
    kind = path.suffix.lower()[1:]
    labels: dict[int, str] = {}
    variable_names: set[str] = set()
    row_names: set[str] = set()

    def label(component: Any) -> str:
        if id(component) not in labels:
            taken = variable_names if component.is_variable_type() else row_names
            text = stem = _legal(name_of(component), kind)
            while text in taken:
                text = f"{stem}_{len(taken)}" if text == stem else f"{text}_"
            labels[id(component)] = text
            taken.add(text)
        return labels[id(component)]

    with written_whole(path) as draft, LoggingIntercept(module="pyomo", level=logging.ERROR):
        try:
            model.write(str(draft), format=kind, io_options={"labeler": label})
        except (ValueError, RuntimeError) as error:
            cause = " ".join(str(error).split())
            raise SSALError(f"The model cannot be written as {kind.upper()}: {cause}") from None


def _legal(name: str, kind: str) -> str:
    """The name itself where the format allows it, and else the nearest that it does."""
    if kind == "mps":
        return re.sub(r"^[$*]|[^!-~]", "_", name)[:200]
    name = re.sub(
        r"[^\w!#$%&(),.;?@{}~]", "_", name.translate(str.maketrans("[]", "()")), flags=re.A
    )
    return (f"_{name}" if re.match(r"[\d.;]", name) or _LP_KEYWORD.fullmatch(name) else name)[:200]
