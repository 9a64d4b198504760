"""Real processes that cost no start-up: forks of the test's own."""

import gc
import multiprocessing
import os
import traceback

import pytest

PATIENCE = 240


class Fork:
    """Runs a function in a child. `result` is what it returned, or None if the child was killed."""

    def __init__(self, function, *args):
        if not hasattr(os, "fork"):
            pytest.skip("needs fork")
        context = multiprocessing.get_context("fork")
        self._answer, theirs = context.Pipe(duplex=False)
        self.process = context.Process(target=_answering, args=(theirs, function, args), daemon=True)
        self.process.start()
        theirs.close()

    def is_done(self):
        return self._answer.poll()

    def result(self):
        try:
            assert self._answer.poll(PATIENCE), "the child hangs"
            value, failure = self._answer.recv()
        except EOFError:
            value = failure = None
        finally:
            self.process.kill()
            self.process.join()
        assert failure is None, failure
        return value


def _answering(pipe, function, args):
    gc.disable()  # A collection would copy every page of the parent.
    try:
        pipe.send((function(*args), None))
    except BaseException:
        pipe.send((None, traceback.format_exc()))


def together(function, count):
    """Forks that call `function(number)` at the same instant."""
    start = multiprocessing.get_context("fork").Barrier(count)

    def waiting(number):
        start.wait(PATIENCE)
        return function(number)

    return [Fork(waiting, number) for number in range(count)]
