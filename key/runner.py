"""A kernel that runs a notebook's cells one at a time, and hidden tests between them."""

from __future__ import annotations

import contextlib
import json
import logging
import os
import subprocess
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from chapters import Hidden
from homework import hidden_function
from nbclient import NotebookClient
from nbclient.exceptions import DeadKernelError
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_notebook

SECONDS_FOR_A_CELL = 120
SECONDS_TO_START = 120  # a busy machine must not cost a student marks
MOST_OUTPUTS = 200  # of one cell, so that printing in an endless loop cannot fill the memory
TIMEOUT = "Timeout"  # these two stand where an exception's name would
CRASH = "Crash"
# A student's `%pip install` must leave the lecturer's environment as it is.
NO_INSTALLING = {"PIP_NO_INDEX": "1", "PIP_DRY_RUN": "1"}
IN_KERNEL = "\n".join(
    Path(__file__).with_name(name).read_text(encoding="utf-8")
    for name in ("answers.py", "examiner.py")
)


@dataclass(frozen=True)
class Failure:
    """What stopped a cell."""

    error: str
    message: str = ""


@dataclass(frozen=True)
class Verdict:
    """What a hidden test found."""

    outcome: str  # "passed", "wrong", "undefined" or "error"
    missing: list[str] = field(default_factory=list)
    seen: dict[str, list[float]] = field(default_factory=dict)  # the numbers under each name
    error: str = ""
    message: str = ""

    @property
    def passed(self) -> bool:
        return self.outcome == "passed"


class KernelLost(Exception):
    """The kernel died, or would not be interrupted."""

    def __init__(self, failure: Failure) -> None:
        super().__init__(failure.error)
        self.failure = failure


class _Client(NotebookClient):
    def output(self, outs, msg, display_id, cell_index):
        if len(outs) < MOST_OUTPUTS:
            return super().output(outs, msg, display_id, cell_index)
        return None


class Runner:
    def __init__(self, client: NotebookClient, scratch: Path) -> None:
        self._client = client
        self._report = scratch / "verdict.json"
        self._reply = {}
        client.on_cell_executed = self._keep_reply

    def _keep_reply(self, execute_reply: dict, **_: object) -> None:
        self._reply = execute_reply["content"]

    def _execute(self, cell: NotebookNode, store_history: bool) -> Failure | None:
        self._reply = {}
        self._client.nb.cells.append(cell)
        try:
            index = len(self._client.nb.cells) - 1
            self._client.execute_cell(cell, index, store_history=store_history)
        except DeadKernelError:
            raise KernelLost(Failure(error=CRASH)) from None
        if any(item.get("source") == "ask_exit" for item in self._reply.get("payload", [])):
            raise KernelLost(Failure(error=CRASH))
        if self._reply.get("status") != "error":
            return None
        return Failure(error=self._reply["ename"], message=self._reply["evalue"])

    def run(self, cell: NotebookNode, store_history: bool = True) -> Failure | None:
        """Run a code cell, and leave its outputs in it."""
        failure = self._execute(cell, store_history)
        timed_out = failure and failure.error == TIMEOUT
        if timed_out and self._execute(new_code_cell("pass"), store_history=False):
            raise KernelLost(failure)
        return failure

    def examine(self, test: Hidden, imports: str) -> Verdict:
        """Run a hidden test, apart from the student's names and the notebook's history."""
        self._report.unlink(missing_ok=True)
        call = (
            f"report({str(self._report)!r}, source={hidden_function(test, imports)!r}, "
            f"names={test.names!r}, student=student, as_numbers=as_numbers)"
        )
        program = f"{IN_KERNEL}\n{call}"
        code = f"__import__('builtins').exec({program!r}, {{'student': get_ipython().user_ns}})"
        if failure := self.run(new_code_cell(code), store_history=False):
            return Verdict(outcome="error", error=failure.error, message=failure.message)
        return Verdict(**json.loads(self._report.read_text(encoding="utf-8")))


@contextlib.contextmanager
def started(folder: Path) -> Iterator[Runner]:
    """A fresh kernel that works in this folder."""
    log = logging.getLogger(__name__)
    log.setLevel(logging.CRITICAL)  # whatever goes wrong is in the flags
    client = _Client(
        new_notebook(),
        kernel_name="python3",
        log=log,
        allow_errors=True,
        timeout=SECONDS_FOR_A_CELL,
        startup_timeout=SECONDS_TO_START,
        interrupt_on_timeout=True,
        error_on_timeout={"ename": TIMEOUT, "evalue": "", "traceback": []},
        shutdown_kernel="immediate",
    )
    client.reset_execution_trackers()
    kernel = client.setup_kernel(
        cwd=str(folder),
        env=os.environ | NO_INSTALLING,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
    with tempfile.TemporaryDirectory() as scratch, kernel:
        yield Runner(client, Path(scratch))
