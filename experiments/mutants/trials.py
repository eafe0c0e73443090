"""Run the tests once, and then for each check, in a fork, only those that it could change."""

import os
import signal
import time
from collections import defaultdict
from collections.abc import Sequence

import pytest
from tqdm import tqdm

from .checks import Check
from .switch import Switch

_PATIENCE = 30  # seconds for one quick test. A mutant that hangs it has been noticed.
_OPTIONS = ["-m", "not slow", "--assert=plain", "-p", "no:terminal", "-p", "no:cacheprovider"]


def survivors(switch: Switch, tests: Sequence[str]) -> list[Check]:
    """The checks that can be disabled with no test failing."""
    switch.install()
    trials = _Trials(switch)
    if pytest.main([*tests, *_OPTIONS], [trials]) or trials.survivors is None:
        remedy = f"The tests must pass first. Run: pytest {' '.join(tests)}"
        raise SystemExit("".join([*trials.failures, remedy]))
    return trials.survivors


class _Trials:
    """A plug-in that takes over pytest's loop."""

    def __init__(self, switch: Switch) -> None:
        self.switch = switch
        self.survivors: list[Check] | None = None
        self.failures: list[str] = []
        self.witnesses: dict[int, list[pytest.Item]] = defaultdict(list)
        self.seconds: dict[pytest.Item, float] = {}

    def pytest_runtestloop(self, session: pytest.Session) -> bool:
        tqdm.monitor_interval = 0  # no thread, since this process forks
        self._watch(session.items)
        if session.items and not session.testsfailed:
            checks = tqdm(self.switch.checks, "mutants", disable=None)
            self.survivors = [check for i, check in enumerate(checks) if self._survives(i)]
        return True

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtest_makereport(self, call: pytest.CallInfo[None]) -> None:
        failed = call.excinfo and not call.excinfo.errisinstance(pytest.skip.Exception)
        if failed and self.switch.off is not None:
            os._exit(1)

    def pytest_runtest_logreport(self, report: pytest.TestReport | pytest.CollectReport) -> None:
        if report.failed:
            self.failures.append(f"FAILED {report.nodeid}\n")

    pytest_collectreport = pytest_runtest_logreport

    def _watch(self, items: list[pytest.Item]) -> None:
        for item, following in zip(tqdm(items, "tests", disable=None), _next(items), strict=True):
            self.switch.decisive.clear()
            start = time.process_time()
            item.ihook.pytest_runtest_protocol(item=item, nextitem=following)
            self.seconds[item] = time.process_time() - start
            for number in self.switch.decisive:
                self.witnesses[number].append(item)

    def _survives(self, number: int) -> bool:
        if not (items := sorted(self.witnesses[number], key=self.seconds.__getitem__)):
            return True
        if child := os.fork():
            return os.waitpid(child, 0)[1] == 0
        try:
            self.switch.off = number
            signal.signal(signal.SIGALRM, signal.SIG_DFL)
            for item, following in zip(items, _next(items), strict=True):
                signal.alarm(_PATIENCE)
                item.ihook.pytest_runtest_protocol(item=item, nextitem=following)
        finally:
            os._exit(0)  # only a test that fails may count as noticing


def _next(items: list[pytest.Item]) -> list[pytest.Item | None]:
    """What follows each, which tells pytest what fixtures to keep."""
    return [*items[1:], None][: len(items)]
