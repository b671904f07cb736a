"""Checks the library's imports against the rules of docs/architecture.md.

- A layer imports only from the layers before it.
- Only `app` knows the settings.
- No files import each other in a circle, and nor do the folders of a layer.

Both `use` statements and inline paths count. Test code is exempt.
"""

import re
import sys
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

# A path from the crate's root, such as ("data", "series", "View").
RustPath = tuple[str, ...]
# For each module, the modules that it imports from.
Graph = dict[RustPath, set[RustPath]]

LAYERS = ("base", "market", "data", "forecast", "trading", "app")
SETTINGS = ("app", "settings")

COMMENT_OR_LITERAL = re.compile(
    r"""//[^\n]* | /\*.*?\*/ | \bb?r(\#*)".*?"\1 | "(?:[^"\\]|\\.)*" | '(?:[^'\\]|\\.)'""", re.S | re.X
)
# rustfmt ends an item with a line that is indented as its first line is.
TEST_ITEM = re.compile(
    r"^( *)#\[cfg\((?:all\()?test\b.*\n(?:\1#.*\n)*(?:.*[;,}]\n|(?:.*\n)+?\1[})\]]+[;,]?\n)",
    re.M,
)
TEST_MODULE = re.compile(r"#\[cfg\(test\)\]\s*(?:pub\S* )?mod (\w+);")
USE = re.compile(r"\buse ([^;]+);")
INLINE_PATH = re.compile(r"(?<![\w:])\w+(?:::\w+)+")
VISIBILITY = re.compile(r"\bpub\([^)]*\)")


def read_modules(root: Path) -> dict[RustPath, str]:
    """The code of each file of the library, without comments, literals or tests."""
    modules = {}
    test_modules = []
    for file in sorted(root.rglob("*.rs")):
        parts = file.relative_to(root).with_suffix("").parts
        module = parts[:-1] if parts[-1] in ("mod", "lib") else parts
        code = COMMENT_OR_LITERAL.sub("", file.read_text())
        test_modules += [(*module, name) for name in TEST_MODULE.findall(code)]
        code = re.sub(r"\s+\n", "\n", code)
        modules[module] = VISIBILITY.sub("pub", TEST_ITEM.sub("", code))
    exempt = [("main",), *test_modules]
    return {module: code for module, code in modules.items() if not any(is_within(module, top) for top in exempt)}


def is_within(path: RustPath, ancestor: RustPath) -> bool:
    return path[: len(ancestor)] == ancestor


def expand_braces(tree: str) -> list[str]:
    """The paths that a `use` names: `a::{b,c}` gives `a::b` and `a::c`."""
    innermost = re.search(r"([\w:]*)\{([^{}]*)\}", tree)
    if not innermost:
        return [path for path in tree.split(",") if path]
    expanded = ",".join(innermost[1] + name for name in innermost[2].split(",") if name)
    return expand_braces(tree.replace(innermost[0], expanded, 1))


def resolve(written: str, module: RustPath, modules: dict[RustPath, str]) -> RustPath | None:
    """A path as written in a module, made absolute. It is None if it leads out of the crate."""
    names = written.split("::")
    if names[0] not in ("crate", "self", "super") and (*module, names[0]) not in modules:
        return None
    path = module
    for name in names:
        if name == "crate":
            path = ()
        elif name == "super":
            path = path[:-1]
        elif name != "self":
            path = (*path, name)
    return path


class Crate:
    """What each module of the library imports."""

    def __init__(self, root: Path) -> None:
        self.modules = read_modules(root)
        self.uses = {module: self.read_uses(module) for module in self.modules}

    def read_uses(self, module: RustPath) -> list[tuple[str, RustPath]]:
        """The name that each `use` brings into a module, and the path that it stands for."""
        uses = []
        for tree in USE.findall(self.modules[module]):
            for leaf in expand_braces(re.sub(r"\s", "", tree.replace(" as ", "="))):
                written, _, alias = leaf.partition("=")
                if path := resolve(written, module, self.modules):
                    uses.append((alias or path[-1], path))
        return uses

    def inline_paths(self, module: RustPath) -> list[RustPath]:
        """The paths into the crate that a module spells out in its types and expressions."""
        imported = dict(self.uses[module])
        paths = []
        for written in INLINE_PATH.findall(USE.sub("", self.modules[module])):
            first, *rest = written.split("::")
            if first in imported:
                paths.append((*imported[first], *rest))
            elif path := resolve(written, module, self.modules):
                paths.append(path)
        return paths

    def defining_module(self, path: RustPath) -> RustPath:
        """The module that defines an item, past any re-exports."""
        module = path
        while module not in self.modules:
            module = module[:-1]
        if module == path:
            return module
        item, *rest = path[len(module) :]
        source = dict(self.uses[module]).get(item)
        return self.defining_module((*source, *rest)) if source else module

    def graph(self) -> Graph:
        graph = {}
        for module, uses in self.uses.items():
            paths = [path for _, path in uses] + self.inline_paths(module)
            graph[module] = {self.defining_module(path) for path in paths} - {module}
        return graph


def show(module: RustPath) -> str:
    return "::".join(module) or "crate"


def layer_breaches(graph: Graph) -> list[str]:
    breaches = []
    for module, imported in graph.items():
        if not module:
            continue
        if module[0] not in LAYERS:
            breaches.append(f"{show(module)} is in none of the layers")
            continue
        later_layers = LAYERS[LAYERS.index(module[0]) + 1 :]
        for other in sorted(imported):
            if is_within(other, SETTINGS) and module[0] != "app":
                breaches.append(f"{show(module)} imports {show(other)}, but only app may know the settings")
            elif other and other[0] in later_layers:
                breaches.append(f"{show(module)} imports {show(other)}, of a later layer")
    return breaches


def folder_graph(graph: Graph) -> Graph:
    """The imports between the folders, and the single files, that lie directly in one layer."""
    folders: Graph = {}
    for module, imported in graph.items():
        folder = module[:2]
        siblings = {other[:2] for other in imported if other[:1] == module[:1]}
        folders.setdefault(folder, set()).update(siblings - {folder})
    return folders


def circles(graph: Graph, kind: str) -> list[str]:
    """One circle of imports, if there is any."""
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        return [f"a circle of {kind}: " + " imports ".join(show(module) for module in reversed(error.args[1]))]
    return []


def main() -> None:
    graph = Crate(Path("src")).graph()
    breaches = layer_breaches(graph) + circles(graph, "files") + circles(folder_graph(graph), "folders")
    if breaches:
        sys.exit("\n".join(breaches))


if __name__ == "__main__":
    main()
