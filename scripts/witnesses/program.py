"""A C file with the places of its statements, as Clang's syntax tree has them, and insertions into its text."""

import json
import os
import re
import shutil
import subprocess
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

Node = dict[str, Any]
LOOPS = ("WhileStmt", "ForStmt", "DoStmt")
# For each kind of statement, which of its children are statements.
BODIES = {
    "CompoundStmt": slice(None),
    "IfStmt": slice(1, None),
    "DoStmt": slice(0, 1),
    **dict.fromkeys(("WhileStmt", "ForStmt", "SwitchStmt", "LabelStmt", "CaseStmt", "DefaultStmt"), slice(-1, None)),
}
LINE_MARKER = re.compile(rb"^[ \t]*#[ \t]*(line[ \t]+)?[0-9].*$", re.MULTILINE)
LENIENT = ["-w", "-Wno-everything", "-fgnu89-inline", "-x", "c", "-Ulinux", "-Uunix", "-Ui386"]


class Invalid(Exception):
    """The witness is malformed, or says something that a run refutes."""


def clang() -> str:
    names = [os.environ.get("LOOPBOUND_CLANG", ""), "clang-22", "clang-19", "clang"]
    return next(filter(shutil.which, filter(None, names)))


def children(node: Node) -> list[Node]:
    return list(node.get("inner", ()))


def walk(node: Node) -> Iterator[Node]:
    pending = [node]
    while pending:
        yield (node := pending.pop())
        pending += reversed(children(node))


def offset(node: Node, end: str = "begin") -> int | None:
    """Where its first or last token starts. What a macro expands to starts where the macro is used."""
    place = node.get("range", {}).get(end, {})
    place = place.get("expansionLoc", place)
    return None if "includedFrom" in place else place.get("offset")


def is_written(node: Node, end: str = "begin") -> bool:
    return offset(node, end) is not None and "expansionLoc" not in node["range"][end]


def callee(call: Node) -> str:
    named = next((it for it in walk(children(call)[0]) if it.get("kind") == "DeclRefExpr"), {})
    return str(named.get("referencedDecl", {}).get("name", ""))


@dataclass
class Statement:
    node: Node
    function: str
    is_in_block: bool


@dataclass
class Program:
    text: bytes
    flags: list[str]
    functions: dict[str, Node] = field(default_factory=dict)
    # By where they start, and calls by their closing parenthesis.
    statements: dict[int, Statement] = field(default_factory=dict)
    calls: dict[int, tuple[Node, str]] = field(default_factory=dict)
    insertions: list[tuple[int, int, str]] = field(default_factory=list)

    @staticmethod
    def read(path: Path, flags: list[str]) -> "Program":
        text = LINE_MARKER.sub(lambda marker: b" " * len(marker[0]), path.read_bytes())
        program = Program(text, [*flags, "-iquote", str(path.parent)])
        command = [clang(), *program.flags, *LENIENT, "-fsyntax-only", "-Xclang", "-ast-dump=json", "-"]
        tree = subprocess.run(command, input=text, capture_output=True, check=False).stdout
        for function in children(json.loads(tree)):
            if function["kind"] == "FunctionDecl" and any(it["kind"] == "CompoundStmt" for it in children(function)):
                program.add(function)
        return program

    def add(self, function: Node) -> None:
        name = function["name"]
        self.functions[name] = function
        for node in walk(function):
            kind = node.get("kind", "")
            for child in children(node)[BODIES.get(kind, slice(0))]:
                if (start := offset(child)) is not None:
                    self.statements.setdefault(start, Statement(child, name, kind == "CompoundStmt"))
            if kind == "CallExpr" and is_written(node) and is_written(node, "end"):
                self.calls[node["range"]["end"]["offset"]] = (node, name)

    def reachable(self, entry: str) -> set[str]:
        """The functions that the entry names, and so on."""
        reached: set[str] = set()
        pending = [entry]
        while pending:
            if (name := pending.pop()) in self.functions and name not in reached:
                reached.add(name)
                pending += [
                    it["referencedDecl"].get("name") for it in walk(self.functions[name]) if "referencedDecl" in it
                ]
        return reached

    def locate(self, location: Node) -> int:
        lines = self.text.split(b"\n")
        if not 1 <= location["line"] <= len(lines):
            raise Invalid(f"there is no line {location['line']}")
        before = lines[location["line"] - 1].decode(errors="surrogateescape")[: location.get("column", 1) - 1]
        return sum(len(line) + 1 for line in lines[: location["line"] - 1]) + len(
            before.encode(errors="surrogateescape")
        )

    def line_of(self, at: int) -> int:
        return self.text.count(b"\n", 0, at) + 1

    def statement(self, location: Node, kinds: tuple[str, ...] = ()) -> Statement:
        found = self.statements.get(self.locate(location))
        if found is None or (kinds and found.node["kind"] not in kinds):
            raise Invalid(f"no fitting statement starts at line {location['line']}, column {location.get('column')}")
        check_function(location, found.function)
        return found

    def call(self, location: Node) -> Node:
        if (found := self.calls.get(self.locate(location))) is None:
            raise Invalid(f"no call ends at line {location['line']}, column {location.get('column')}")
        check_function(location, found[1])
        return found[0]

    def insert(self, at: int | None, text: str) -> None:
        assert at is not None
        self.insertions.append((at, len(self.insertions), text))

    def surround(self, start: int | None, end: int, opening: str, closing: str) -> None:
        """What is added later goes inside."""
        self.insert(start, opening)
        self.insertions.append((end, -len(self.insertions), closing))

    def before(self, statement: Statement, expression: str) -> None:
        text = f"{expression}; " if statement.is_in_block else f"if ({expression}, 0) {{}} else "
        self.insert(offset(statement.node), text)

    def at_condition(self, loop: Node, before: str = "0", if_true: str = "0", if_false: str = "0") -> None:
        start, end, is_empty = self.condition(loop)
        opening, closing = f"({before}, (", f") ? ({if_true}, 1) : ({if_false}, 0))"
        if not is_empty:
            self.surround(start, end, opening, closing)
        else:
            is_first = all(insertion[0] != start for insertion in self.insertions)
            self.insert(start, f"{'' if is_first else ' && '}{opening}1{closing}")

    def condition(self, loop: Node) -> tuple[int, int, bool]:
        """Where the text of a loop's condition starts and ends, and whether a `for` has left it out."""
        if loop["kind"] == "DoStmt":
            return offset(children(loop)[1]) or 0, offset(loop, "end") or 0, False
        depth, marks = 0, []
        pieces = re.compile(rb"//.*|/\*(?s:.*?)\*/|\"(?:\\.|[^\"\\])*\"|'(?:\\.|[^'\\])*'|[();]")
        for piece in pieces.finditer(self.text, offset(loop) or 0):
            depth += piece[0] == b"("
            marks += [piece.start()] * (depth == 1 and piece[0] in b"();")
            depth -= piece[0] == b")"
            if marks and depth == 0:
                break
        first = int(loop["kind"] == "ForStmt")
        return marks[first] + 1, marks[first + 1], bool(first) and not children(loop)[2]

    def edited(self) -> bytes:
        pieces, done = [], 0
        for at, _, text in sorted(self.insertions):
            pieces += [self.text[done:at], text.encode()]
            done = at
        return b"".join([*pieces, self.text[done:]])


def check_function(location: Node, function: str) -> None:
    if location.get("function") != function:
        raise Invalid(f"line {location['line']} is in {function}, not in {location.get('function')}")
