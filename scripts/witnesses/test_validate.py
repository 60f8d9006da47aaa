"""The validator accepts what the `loopbound` on the PATH writes, and rejects it once it is falsified."""

import subprocess
import tempfile
import unittest
from pathlib import Path

import yaml

from witnesses.program import Invalid
from witnesses.validate import Outcome, validate

PICK = "int __VERIFIER_nondet_int(void);\n#define LIMIT 9\n"
TWO_CALLS = """
void drain(int n) {
  while (n > 0) n--;
}
int main(void) {
  drain(3);
  for (int i = 0; i < LIMIT; i++) {
    int n = __VERIFIER_nondet_int();
    drain(n);
  }
}"""
HIDDEN_NAMES = """
# 40 "elsewhere.c"
static int stride(void) { static int cap = 10; return ++cap; }
int main(void) {
  int sum = 0, x = __VERIFIER_nondet_int();
  for (int i = 0; i < LIMIT; i++)
    for (int i = -9; i < -2; i++) sum++;
  for (int i = 0; i < 40;) i += stride();
  do {
    x += x > 0 ? -1 : x < 0;
  } while (x != 0);
}"""
RECURSION = """
int depth(int n) {
  return n <= 0 ? 0 : 1 + depth(n - 1);
}
int main(void) { return depth(__VERIFIER_nondet_int() % 50); }"""
ALTERNATING = """
int main(void) {
  if (__VERIFIER_nondet_int() != 123456) return 0;
  for (int turn = 0; __VERIFIER_nondet_int() == 777 + turn; turn = 1 - turn) {}
}"""
AFTER_A_LONG_LOOP = """
int main(void) {
  int i = 0;
  while (i < 3000000) i++;
  int x = __VERIFIER_nondet_int();
  if (x == i / 7 * 2)
    while (x > 0) x++;
}"""
INNER_LOOP = """
int main(void) {
  for (int i = 0; i < LIMIT; i++)
    for (int j = 0; j < 3;) { j += i != 5; }
}"""


def judged(source: str, old: str = "", new: str = "") -> Outcome:
    """The outcome for a program's witness, with a replacement in the witness's text."""
    with tempfile.TemporaryDirectory() as folder:
        task, witness = Path(folder, "task.c"), Path(folder, "witness.yml")
        task.write_text(PICK + source)
        subprocess.run(["loopbound", "terminate", task, "--witness", witness], check=True, capture_output=True)
        assert old in witness.read_text(), witness.read_text()
        return validate(yaml.safe_load(witness.read_text().replace(old, new)), task, [], runs=20, milliseconds=60_000)


class Termination(unittest.TestCase):
    def test_a_loop_that_is_called_again_has_an_argument(self) -> None:
        outcome = judged(TWO_CALLS)
        self.assertEqual((outcome.open_loops, outcome.is_ranked, outcome.has_ghosts), ([], True, True))

    def test_hidden_names_are_not_used(self) -> None:
        outcome = judged(HIDDEN_NAMES)
        self.assertGreater(outcome.checks, 0)
        self.assertEqual(outcome.open_loops, [9])

    def test_a_recursion_has_an_argument(self) -> None:
        outcome = judged(RECURSION)
        self.assertEqual((outcome.is_recursive, outcome.open_recursions), (True, []))

    def test_falsified_witnesses_are_rejected(self) -> None:
        calls_differ = r"ghost_main_call != \\at(ghost_main_call, AnyPrev)"
        for old, new, reason in [
            (f" || {calls_differ}", "", "refutes line 5"),
            (calls_differ, "1", "well-founded"),
            ("(long long)i >= 0", "(long long)i >= 1", "refutes line 9"),
            ("(long long)i >= 0", "(long long)n >= 0", "does not compile"),
            ('function: "drain"', 'function: "main"', "is in drain"),
            ("line: 5", "line: 4", "no fitting statement"),
        ]:
            with self.subTest(old), self.assertRaisesRegex(Invalid, reason):
                judged(TWO_CALLS, old, new)


class NonTermination(unittest.TestCase):
    def test_the_run_is_driven_into_its_cycle(self) -> None:
        for source in (ALTERNATING, AFTER_A_LONG_LOOP, INNER_LOOP):
            with self.subTest(source):
                self.assertEqual(judged(source).kind, "cycles")

    def test_falsified_witnesses_are_rejected(self) -> None:
        for old, new in [("== 123456", "== 123457"), ("== 778", "== 777")]:
            with self.subTest(old), self.assertRaisesRegex(Invalid, "stays in the cycle"):
                judged(ALTERNATING, old, new)
