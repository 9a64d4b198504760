"""A real `dask scheduler` and its workers, as processes on loopback."""

import json
import subprocess
import sys
import time
from pathlib import Path

PATIENCE = 90


class Cluster:
    def __init__(self, folder):
        self._folder, self._processes = Path(folder), []
        self.workers = []

    def __enter__(self):
        announced = self._folder / "scheduler.json"
        self._start("scheduler", "--port", "0", "--scheduler-file", announced)
        try:
            until(lambda: announced.exists() and announced.read_text().rstrip().endswith("}"))
        except BaseException:
            self.__exit__()
            raise
        self.address = json.loads(announced.read_text())["address"]
        return self

    def __exit__(self, *_):
        for process in self._processes:
            process.kill()
            process.wait()

    def add_workers(self, count):
        options = ["--nthreads", "1", "--no-nanny", "--memory-limit", "0", "--local-directory", self._folder]
        self.workers += [self._start("worker", self.address, *options) for _ in range(count)]
        until(lambda: self.log().count("Registered to:") == len(self.workers))

    def log(self):
        return (self._folder / "cluster.log").read_text()

    def _start(self, *words):
        local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        with (self._folder / "cluster.log").open("a") as log:
            command = [sys.executable, "-m", "dask", *map(str, words), *local]
            self._processes.append(subprocess.Popen(command, stdout=log, stderr=log, cwd=self._folder))
        return self._processes[-1]


def until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)
