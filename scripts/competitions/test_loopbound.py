"""Drives the `loopbound` on the PATH through the tool-info module."""

import subprocess
import unittest
from pathlib import Path

from benchexec.tools.template import BaseTool2
from benchexec.util import ProcessExitCode

from competitions.loopbound import Tool

TASKS = Path(__file__).parents[2] / "tests/svcomp"


def result_of(file: str, data_model: str, property_file: str = "termination.prp", options: str = "") -> str:
    tool = Tool()
    executable = tool.executable(BaseTool2.ToolLocator(use_path=True))
    task_options = {"language": "C", "data_model": data_model}
    task = BaseTool2.Task.with_files(
        [str(TASKS / file)], property_file=str(TASKS / property_file), options=task_options
    )
    command = tool.cmdline(executable, options.split(), task, BaseTool2.ResourceLimits(cputime=900))
    done = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, check=False)
    output = BaseTool2.RunOutput(done.stdout.splitlines(keepends=True))
    return tool.determine_result(BaseTool2.Run(command, ProcessExitCode.create(value=done.returncode), output, None))


class ToolInfo(unittest.TestCase):
    def test_the_data_model_decides_the_verdict(self) -> None:
        self.assertEqual(result_of("width_of_long.c", "LP64"), "true")
        self.assertEqual(result_of("width_of_long.c", "ILP32"), "false(termination)")

    def test_another_property_is_an_error(self) -> None:
        self.assertEqual(result_of("width_of_long.c", "LP64", "no-overflow.prp"), "ERROR")

    def test_bounds_can_be_asked_for(self) -> None:
        self.assertEqual(result_of("width_of_long.c", "LP64", options="analyze --timeout 60"), "done")

    def test_the_program_may_lie_directly_in_the_tool_directory(self) -> None:
        program = Path(Tool().executable(BaseTool2.ToolLocator(use_path=True)))
        self.assertEqual(Path(Tool().executable(BaseTool2.ToolLocator(tool_directory=program.parent))), program)
