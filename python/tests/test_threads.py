import multiprocessing
import os
import signal
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.sparse.linalg import LinearOperator

import bilap


class Mine(Exception):
    pass


def fail(*_):
    raise Mine("from a callback")


def test_an_exception_in_a_callback_reaches_the_caller(method):
    operator = LinearOperator(method.matrices().C.shape, fail, dtype=float)
    for keywords in [
        {"load": fail},
        {"load": lambda x: 1, "exact": fail},
        {"callback": fail},
        {"norm_inverse": operator},
        {"norm_inverse": operator, "spectrum": True},
    ]:
        with pytest.raises(Mine, match="from a callback") as caught:
            method.solve(**keywords)
        assert caught.traceback[-1].name == "fail"
    assert method.solve().report["converged"]


def test_the_callback_sees_the_history(method):
    seen = []
    report = method.solve(callback=lambda *step: seen.append(step)).report
    assert seen == list(enumerate(report["residual_history"]))[1:]


@pytest.mark.parametrize("run", [bilap.solve, bilap.study])
def test_another_thread_runs_during_a_solve_and_its_ctrl_c_stops_it(run):
    # Unpreconditioned, this needs thousands of iterations, and calls nothing of Python's.
    keywords = {"mesh": "square:64", "blocks": "none", "max_iterations": 4000, "threads": 1}
    # A shell starts its background jobs with this signal ignored.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    timer = threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT))
    timer.start()
    with pytest.raises(KeyboardInterrupt) as caught:
        run(**keywords)
    assert "native." in str(caught.traceback[-1].statement)


def test_threads_share_a_discretization(method):
    def compliance(factor):
        return method.solve(load=lambda x: factor + 0 * x[0]).report["compliance"]

    with ThreadPoolExecutor(4) as pool:
        compliances = list(pool.map(compliance, range(1, 9)))
    assert compliances == pytest.approx(compliances[0] * np.arange(1, 9) ** 2)


def centre_deflection(mesh):
    return bilap.solve(mesh, load=1).at([(0.5, 0.5)] * 100).u[0]


@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_forked_process_solves_too():
    expected = centre_deflection("square:16")
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(centre_deflection, ["square:16"]).get(timeout=60) == expected
