"""Fails if any files of the library import each other in a circle, or a stage imports the settings."""

import re
import sys
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

Module = tuple[str, ...]
MAY_KNOW_SETTINGS = ("binding", "cli", "commands", "settings")


def leaves(tree: str) -> list[Module]:
    """The paths that a `use` names, with its braces multiplied out."""
    innermost = re.search(r"([\w:]*)\{([^{}]*)\}", tree)
    if not innermost:
        return [tuple(path.split("::")) for path in tree.split(",") if path]
    expanded = ",".join(innermost[1] + name for name in innermost[2].split(",") if name)
    return leaves(tree.replace(innermost[0], expanded, 1))


def imports(module: Module, code: str, modules: set[Module]) -> list[Module]:
    found = []
    for tree in re.findall(r"^(?:pub(?:\(\w+\))? )?use ([^;]+);", code, re.M):
        for first, *rest in leaves(re.sub(r" as \w+|\s", "", tree)):
            start = {"crate": (), "super": module[:-1], "self": module}.get(first, (*module, first))
            if start in modules:
                found.append((*start, *(name for name in rest if name != "self")))
    return found


def home(path: Module, uses: dict[Module, list[Module]]) -> Module:
    """The file that defines an item, past any re-exports."""
    module = max((path[:length] for length in range(len(path) + 1) if path[:length] in uses), key=len)
    passed_on = [other for other in uses[module] if path[len(module) :] == other[-1:] and other != path]
    return home(passed_on[0], uses) if passed_on else module


def main() -> None:
    files = {
        tuple(part for part in path.with_suffix("").parts[1:] if part not in ("mod", "lib")): path
        for path in Path("src").rglob("*.rs")
        if not path.stem.endswith(("main", "tests", "testing"))
    }
    uses = {module: imports(module, path.read_text(), set(files)) for module, path in files.items()}
    graph = {module: {home(path, uses) for path in paths} - {module} for module, paths in uses.items()}
    for module, needed in graph.items():
        if module and module[0] not in MAY_KNOW_SETTINGS and any(other[:1] == ("settings",) for other in needed):
            sys.exit(f"{files[module]} imports the settings, which only the commands may know")

    folders: dict[Module, set[Module]] = {}
    for module, needed in graph.items():
        folders.setdefault(module[:1], set()).update(other[:1] for other in needed if other[:1] != module[:1])
    for level in (graph, folders):
        try:
            TopologicalSorter(level).prepare()
        except CycleError as error:
            sys.exit("a circle of imports: " + " <- ".join("::".join(module) for module in error.args[1]))


if __name__ == "__main__":
    main()
