"""Run the tests once, and then for each check, in a fork, only those that it could change."""

import gc
import itertools
import multiprocessing
import os
import signal
import time
from collections import defaultdict
from collections.abc import Collection, Sequence

import pytest
from tqdm import tqdm

from .checks import Check
from .switch import Switch

# CPU seconds for one quick test: a mutant that hangs it has been noticed. By the clock, a busy
# machine would seem to notice mutants too.
_PATIENCE = 30
# CPU seconds of tests for a check that is said to be redundant. It will survive them all, and some
# such checks are reached by nearly every test.
_GLANCE = 1.0
_OPTIONS = ["-m", "not slow", "--assert=plain", "-p", "no:terminal", "-p", "no:cacheprovider"]


def survivors(switch: Switch, tests: Sequence[str], excused: Collection[Check] = ()) -> list[Check]:
    """The checks that can be disabled with no test failing. The `excused` meet only a few."""
    switch.install()
    trials = _Trials(switch, excused)
    if pytest.main([*tests, *_OPTIONS], [trials]) or trials.survivors is None:
        remedy = f"The tests must pass first. Run: pytest {' '.join(tests)}"
        raise SystemExit("".join([*trials.failures, remedy]))
    return trials.survivors


class _Trials:
    """A plug-in that takes over pytest's loop."""

    def __init__(self, switch: Switch, excused: Collection[Check]) -> None:
        self.switch, self.excused = switch, excused
        self.survivors: list[Check] | None = None
        self.failures: list[str] = []
        self.witnesses: dict[int, list[pytest.Item]] = defaultdict(list)
        self.seconds: dict[pytest.Item, float] = {}
        self.noticed: dict[str, set[pytest.Item]] = defaultdict(set)  # a mutant of each file

    def pytest_runtestloop(self, session: pytest.Session) -> bool:
        tqdm.monitor_interval = 0  # no thread, since this process forks
        self._watch(session.items)
        if session.items and not session.testsfailed:
            gc.freeze()  # or each fork's first collection copies all that the tests have cached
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

    def _likeliest_first(self, number: int) -> list[pytest.Item]:
        """Tests that noticed another check of its file, and then the quickest."""
        check = self.switch.checks[number]
        noticed = self.noticed[check.file]
        items = sorted(self.witnesses[number], key=lambda t: (t not in noticed, self.seconds[t]))
        if check not in self.excused:
            return items
        spent = itertools.accumulate((self.seconds[item] for item in items), initial=0.0)
        return [item for item, before in zip(items, spent, strict=False) if before < _GLANCE]

    def _survives(self, number: int) -> bool:
        if not (items := self._likeliest_first(number)):
            return True
        running = multiprocessing.RawValue("i")
        if child := os.fork():
            if failed := os.waitpid(child, 0)[1]:
                self.noticed[self.switch.checks[number].file].add(items[running.value])
            return not failed
        try:
            self.switch.off = number
            signal.signal(signal.SIGPROF, signal.SIG_DFL)
            for i, (item, following) in enumerate(zip(items, _next(items), strict=True)):
                running.value = i
                signal.setitimer(signal.ITIMER_PROF, _PATIENCE)
                item.ihook.pytest_runtest_protocol(item=item, nextitem=following)
        finally:
            os._exit(0)  # only a test that fails may count as noticing


def _next(items: list[pytest.Item]) -> list[pytest.Item | None]:
    """What follows each, which tells pytest what fixtures to keep."""
    return [*items[1:], None][: len(items)]
