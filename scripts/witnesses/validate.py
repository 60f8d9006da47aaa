"""Compiles a witness into its task and runs that natively. This tests a witness; it does not prove it."""

import hashlib
import re
import subprocess
import tempfile
from dataclasses import dataclass, field
from pathlib import Path

from witnesses.program import LENIENT, LOOPS, Invalid, Node, Program, callee, children, clang, is_written, offset, walk

PROBES = (
    "void probe_stop(void), probe_refute(int), probe_count(void); int probe_slot(unsigned), probe_pass(int, int);"
    "unsigned long long probe_choose(int), probe_result(int);"
)
CHECKS = "signed-integer-overflow,shift"
KEPT = 48
EARLIER = re.compile(r"\\at\((\w+), *AnyPrev\)")
INTEGER = re.compile(r"((un)?signed|char|short|int|long|_Bool| )+")
STOPS = {"__VERIFIER_error": "() { probe_stop(); }", "__VERIFIER_assume": "(int holds) { if (!holds) probe_stop(); }"}


@dataclass
class Outcome:
    """What the runs have shown of a witness that none of them refutes."""

    kind: str
    # How often an invariant was evaluated.
    checks: int = 0
    # The lines of the loops, and the recursive functions, that the entry may reach and that have no argument.
    open_loops: list[int] = field(default_factory=list)
    open_recursions: list[str] = field(default_factory=list)
    is_recursive: bool = False
    # Whether each argument is made of measures, and so does not rest on the types being finite.
    is_ranked: bool = True
    has_ghosts: bool = False


def validate(witness: list[Node], source: Path, flags: list[str], runs: int = 200, milliseconds: int = 600) -> Outcome:
    """Raises `Invalid` if the witness fails. `milliseconds` limits the processor time of all runs together."""
    task = witness[0]["metadata"]["task"]
    if list(task["input_file_hashes"].values()) != [hashlib.sha256(source.read_bytes()).hexdigest()]:
        raise Invalid("the witness is about another file")
    program = Program.read(source, [*flags, "-m32" if task["data_model"] == "ILP32" else "-m64"])
    contents = {entry["entry_type"]: entry["content"] for entry in witness}
    if "violation_sequence" in contents:
        return drive(program, contents["violation_sequence"], 25 * runs, 5 * milliseconds)
    return check(program, contents["invariant_set"], contents.get("ghost_instrumentation"), runs, milliseconds)


def check(program: Program, content: list[Node], ghosts: Node | None, runs: int, milliseconds: int) -> Outcome:
    invariants = [entry["invariant"] for entry in content]
    outcome, argued = Outcome("holds", has_ghosts=ghosts is not None), set()
    # The ghosts of a statement are set after the invariants before it have been evaluated.
    for index, invariant in enumerate(invariants):
        is_loop = invariant["type"].startswith("loop_")
        statement = program.statement(invariant["location"], LOOPS * is_loop)
        probe = f"(probe_count(), ({invariant['value']}) || (probe_refute({index}), 0))"
        if "transition" in invariant["type"]:
            probe = transition_probe(invariant["value"], index)
            outcome.is_ranked &= is_ranked(invariant["value"], ghosts)
            argued.add((is_loop, offset(statement.node)))
        if is_loop:
            program.at_condition(statement.node, before=probe)
        else:
            program.before(statement, probe)
    declarations = add_ghosts(program, ghosts) if ghosts else ""
    result, run, culprit, outcome.checks, _ = execute(program, declarations, [], 0, runs, milliseconds)
    if result == "refuted":
        raise Invalid(
            f"run {run} refutes line {invariants[culprit]['location']['line']}: {invariants[culprit]['value']}"
        )

    def starts_argued(body: Node) -> bool:
        first = children(body)[:1] if body["kind"] == "CompoundStmt" else [body]
        return any((False, offset(it)) in argued for it in first)

    for name in sorted(program.reachable("main")):
        function = program.functions[name]
        labels = {it["declId"]: offset(it) or 0 for it in walk(function) if it.get("kind") == "LabelStmt"}
        for node in walk(function):
            if node.get("kind") in LOOPS and not is_once(node):
                body = children(node)[0 if node["kind"] == "DoStmt" else -1]
                if (True, offset(node)) not in argued and not starts_argued(body):
                    outcome.open_loops.append(program.line_of(offset(node) or 0))
            elif node.get("kind") == "GotoStmt" and closes_cycle(function, node, labels[node["targetLabelDeclId"]]):
                outcome.open_loops.append(program.line_of(offset(node) or 0))
        called = {callee(it) for it in walk(function) if it.get("kind") == "CallExpr"}
        if any(name in program.reachable(it) for it in called):
            outcome.is_recursive = True
            body = next(it for it in children(function) if it["kind"] == "CompoundStmt")
            outcome.open_recursions += [name] * (not starts_argued(body))
    return outcome


def is_once(loop: Node) -> bool:
    return loop["kind"] == "DoStmt" and children(loop)[1].get("value") == "0"


def closes_cycle(function: Node, jump: Node, target: int) -> bool:
    """A jump backwards, unless it leads straight to the end of the run or from one arm of an `if` into the other."""
    here = offset(jump) or 0
    if target > here:
        return False
    for node in walk(function):
        if node.get("kind") == "IfStmt" and len(arms := children(node)[1:]) == 2:
            spans = [range(offset(arm) or 0, (offset(arm, "end") or 0) + 1) for arm in arms]
            if target in spans[0] and here in spans[1]:
                return False
    return True


def disjuncts(relation: str) -> list[str]:
    return [] if relation == "0" else relation.split(" || ")


def is_ranked(relation: str, ghosts: Node | None) -> bool:
    """Raises `Invalid` unless each disjunct is well-founded by its form."""
    updates = [it for update in (ghosts or {}).get("ghost_updates", ()) for it in update["updates"]]
    constant = {it["variable"] for it in updates} - {it["variable"] for it in updates if not it["value"].isdigit()}
    ranked = True
    for case in disjuncts(relation):
        if differs := re.fullmatch(r"(\w+) != \\at\(\1, AnyPrev\)", case):
            ranked &= differs[1] in constant
            continue
        falls = re.fullmatch(r"\(([^<>=&|]*) >= 0 && ([^<>=&|\\]*) < \1\)", case)
        names = re.sub(r"\([a-z_ 128]+\)", "", EARLIER.sub("", falls[1])) if falls else ""
        if not falls or EARLIER.sub(r"\1", falls[1]) != falls[2] or re.search("[A-Za-z_]", names):
            raise Invalid(f"this is not known to be well-founded: {case}")
    return ranked


def transition_probe(relation: str, index: int) -> str:
    """Compares this visit with those that are kept, and keeps it."""
    names = sorted(set(EARLIER.findall(relation)))
    stores = "".join(f"static __typeof__(((void)0, {name})) probe_{name}_[{KEPT}];" for name in names)
    keeps = "".join(f"probe_{name}_[probe_at] = {name};" for name in names)
    test = EARLIER.sub(r"probe_\1_[probe_at]", relation)
    return (
        f"({{ {stores} static unsigned probe_visits; unsigned probe_at; probe_count();"
        f"for (probe_at = 0; probe_at < probe_visits && probe_at < {KEPT}; probe_at++)"
        f"if (!({test})) probe_refute({index});"
        f"probe_at = probe_slot(probe_visits++); {keeps} 0; }})"
    )


def add_ghosts(program: Program, ghosts: Node) -> str:
    names = [it["name"] for it in ghosts["ghost_variables"]]
    if any(re.search(rb"\b%s\b" % name.encode(), program.text) for name in names):
        raise Invalid("a ghost variable has a name of the program")
    for update in ghosts["ghost_updates"]:
        if any(it["variable"] not in names for it in update["updates"]):
            raise Invalid("an update sets a variable that is no ghost")
        assignments = ", ".join(f"{it['variable']} = ({it['value']})" for it in update["updates"])
        if "branching" in update:
            side = "if_true" if update["branching"] else "if_false"
            program.at_condition(program.statement(update["location"], LOOPS).node, **{side: assignments})
        else:
            program.before(program.statement(update["location"]), assignments)
    return "".join(f"{it['type']} {it['name']} = {it['initial']['value']};" for it in ghosts["ghost_variables"])


def drive(program: Program, content: list[Node], runs: int, milliseconds: int) -> Outcome:
    """A waypoint must hold the first time that its place is reached after the waypoint before it."""
    waypoints = [entry["segment"][-1]["waypoint"] for entry in content]
    actions = [waypoint["action"] for waypoint in waypoints]
    stem = actions.count("follow")
    if actions != ["follow"] * stem + ["cycle"] * max(1, len(actions) - stem):
        raise Invalid("the segments are not a stem and a cycle")
    plan = []
    for index, waypoint in enumerate(waypoints):
        location, kind, value = waypoint["location"], waypoint["type"], waypoint.get("constraint", {}).get("value")
        site = -1 - index
        if kind == "function_return":
            call, number = program.call(location), re.fullmatch(r"\\result == (-?\d+)(ULL)?", value)
            if callee(call) in program.functions or number is None:
                raise Invalid(f"the result at line {location['line']} cannot be set")
            plan.append((program.locate(location), int(number[1])))
            continue
        if kind == "function_enter":
            end = program.locate(location) + 1
            program.surround(offset(program.call(location)), end, f"(probe_pass({site}, 1), ", ")")
        elif kind == "branching":
            sides = [f"probe_pass({site}, {int(value == side)})" for side in ("true", "false")]
            program.at_condition(program.statement(location, LOOPS).node, "0", *sides)
        else:
            program.before(program.statement(location), f"probe_pass({site}, !!({value}))")
        plan.append((site, 0))
    result, run, _, _, furthest = execute(program, "", plan, stem, runs, milliseconds)
    if result == "ends":
        raise Invalid(f"none of {run} runs stays in the cycle; the best passes {furthest} of {len(plan)} waypoints")
    return Outcome(result)


def add_choices(program: Program) -> None:
    """Has the driver choose the results of unknown functions and the values of uninitialised locals."""
    for end, (call, _) in program.calls.items():
        name, ty = callee(call), call["type"].get("desugaredQualType", call["type"]["qualType"])
        is_unknown = name.startswith("__VERIFIER_nondet_") or not (children(call)[1:] or name.startswith("__"))
        if is_unknown and name not in program.functions and INTEGER.fullmatch(ty):
            lowest = " & 1" * name.lower().endswith("bool")
            chosen = f"__builtin_choose_expr(1, ({ty})(probe_result({end}){lowest}), "
            program.surround(offset(call), end + 1, chosen, ")")
    for statement in program.statements.values():
        for variable in children(statement.node) * (statement.node["kind"] == "DeclStmt"):
            ty = variable.get("type", {}).get("qualType", "")
            is_open = variable["kind"] == "VarDecl" and not {"init", "storageClass"} & variable.keys()
            if is_open and INTEGER.fullmatch(ty) and is_written(variable, "end"):
                end = variable["range"]["end"]
                program.insert(end["offset"] + end["tokLen"], f" = probe_choose({end['offset']})")


def stubs(undefined: set[str]) -> str:
    """Definitions for the functions that neither the task nor the C library has."""
    floats = {"float": "float", "double": "double"}
    text = PROBES
    for site, name in enumerate(sorted(undefined)):
        ty = floats.get(name.removeprefix("__VERIFIER_nondet_"), "long long")
        text += (
            f"void {name}{STOPS[name]}"
            if name in STOPS
            else f"{ty} {name}() {{ return (long long)probe_choose({site}); }}"
        )
    return text


def execute(
    program: Program, declarations: str, plan: list[tuple[int, int]], stem: int, runs: int, milliseconds: int
) -> tuple[str, int, int, int, int]:
    """The driver's line: the outcome, the runs made, the refuted claim, the checks, and the most waypoints passed."""
    add_choices(program)
    numbers = {int(it) for it in re.findall(rb"\b\d{1,18}\b", program.text)} | {0, 1}
    constants = ", ".join(f"{sign}{it}LL" for it in sorted(numbers) for sign in ("", "", "-"))
    waypoints = "".join(f"{{{site}, {value % 2**64}ULL}}, " for site, value in plan)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "task.c").write_bytes((PROBES + declarations + "\n#line 1\n").encode() + program.edited())
        (folder / "plan.h").write_text(
            f"enum {{ STEM = {stem}, WAYPOINTS = {len(plan)} }};\n"
            f"static const long long constants[] = {{{constants}}};\n"
            f"static const struct waypoint waypoints[] = {{{waypoints}{{0, 0}}}};\n"
        )

        def build(*arguments: str) -> str:
            done = subprocess.run(
                [clang(), *program.flags, *arguments], cwd=folder, capture_output=True, text=True, check=False
            )
            return done.stderr if done.returncode else ""

        checks = [f"-fsanitize={CHECKS}", "-fsanitize-minimal-runtime", "-Dmain=task_main"]
        if errors := build(*LENIENT, *checks, "-c", "task.c"):
            raise Invalid(
                "the task does not compile with it: " + next(it for it in errors.split("\n") if "error" in it)
            )
        errors = build("-w", "-I.", "-c", str(Path(__file__).with_name("driver.c")))
        errors = errors or build("task.o", "driver.o", "-lm", "-o", "task")
        if undefined := set(re.findall(r"undefined (?:reference to `|symbol: )(\w+)", errors)):
            (folder / "stubs.c").write_text(stubs(undefined))
            errors = build("-w", "task.o", "driver.o", "stubs.c", "-lm", "-o", "task")
        if errors:
            raise RuntimeError(errors)
        words = subprocess.check_output(["./task", str(runs), str(milliseconds)], cwd=folder, text=True).split()
    return words[0], int(words[1]), int(words[2]), int(words[3]), int(words[4])
