"""BenchExec's tool-info module for loopbound."""

from benchexec import result
from benchexec.tools.sv_benchmarks_util import ILP32, LP64, get_data_model_from_task
from benchexec.tools.template import BaseTool2, ToolNotFoundException

# What is left of the time limit for printing the answer.
MARGIN_SECONDS = 1.0


class Tool(BaseTool2):  # type: ignore[misc]
    """loopbound proves runtime bounds, termination and non-termination of C programs and transition systems.

    It runs `loopbound terminate`, unless the first option is `analyze`.
    """

    REQUIRED_PATHS = ("bin", "lib")

    def name(self) -> str:
        return "loopbound"

    def executable(self, tool_locator: BaseTool2.ToolLocator) -> str:
        """The tool's folder is an unpacked archive, or else one of Cargo's."""
        try:
            return str(tool_locator.find_executable("loopbound", subdir="bin"))
        except ToolNotFoundException:
            return str(tool_locator.find_executable("loopbound"))

    def version(self, executable: str) -> str:
        return str(self._version_from_tool(executable, line_prefix="loopbound"))

    def program_files(self, executable: str) -> list[str]:
        return [executable, *self._program_files_from_executable(executable, self.REQUIRED_PATHS, parent_dir=True)]

    def cmdline(
        self, executable: str, options: list[str], task: BaseTool2.Task, rlimits: BaseTool2.ResourceLimits
    ) -> list[str]:
        command = options[0] if options[:1] in (["analyze"], ["terminate"]) else None
        options = options[1:] if command else options
        given = {option.partition("=")[0] for option in options}
        limits = [limit for limit in (rlimits.cputime, rlimits.walltime) if limit]
        defaults = {
            "--format": "termcomp",
            "--timeout": max(min(limits) - MARGIN_SECONDS, min(limits) / 2) if limits else 0,
            "--property": None if command == "analyze" else task.property_file,
            "--data-model": get_data_model_from_task(task, {ILP32: "ILP32", LP64: "LP64"}),
        }
        flags = [f"{flag}={value}" for flag, value in defaults.items() if value is not None and flag not in given]
        # The options come last, as they may end in `--` and flags for Clang.
        return [executable, command or "terminate", task.single_input_file, *flags, *options]

    def determine_result(self, run: BaseTool2.Run) -> str:
        if run.exit_code.value == 0:
            for line in run.output:
                if line == "YES":
                    return str(result.RESULT_TRUE_PROP)
                if line == "NO":
                    return str(result.RESULT_FALSE_TERMINATION)
                if line == "MAYBE":
                    return str(result.RESULT_UNKNOWN)
                if line.startswith("WORST_CASE("):
                    return str(result.RESULT_DONE)
        return str(result.RESULT_ERROR)

    def get_value_from_output(self, output: BaseTool2.RunOutput, identifier: str) -> str | None:
        """The column `answer` is the Termination Competition's answer line."""
        answers = (line for line in output if line in ("YES", "NO", "MAYBE") or line.startswith("WORST_CASE("))
        return next(answers, None) if identifier == "answer" else None
