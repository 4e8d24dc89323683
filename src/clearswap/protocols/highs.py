"""A small wrapper that states an integer program in arrays and solves it with HiGHS."""

from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Numbers = NDArray[Any]
_POLL_SECONDS = 0.1  # On Windows, a wait with no timeout cannot be interrupted.


@dataclass(frozen=True)
class Solution:
    """The best point found, if any, and what HiGHS proved, to within its tolerances."""

    values: NDArray[np.float64] | None
    proved: bool
    """Whether the search finished: `values` is optimal, or there is no feasible point."""
    bound: float
    """No feasible point has a greater objective."""


class Program:
    """Maximise over variables from 0 to `upper`, of which the first `integers` are whole."""

    def __init__(self, upper: Numbers, integers: int) -> None:
        import highspy

        self._highs = highspy.Highs()
        self._highs.HandleUserInterrupt = True
        self._columns = np.arange(len(upper), dtype=np.int32)
        for option, value in (("output_flag", False), ("mip_rel_gap", 0.0)):
            self._highs.setOptionValue(option, value)
        self._highs.addVars(len(upper), np.zeros(len(upper)), upper.astype(np.float64))
        whole = np.full(integers, highspy.HighsVarType.kInteger.value, np.uint8)
        self._highs.changeColsIntegrality(integers, self._columns[:integers], whole)
        self._highs.changeObjectiveSense(highspy.ObjSense.kMaximize)

    def add_rows(
        self, lower: Any, upper: Any, rows: Numbers, columns: Numbers, values: Any
    ) -> None:
        """Add constraints `lower <= A x <= upper`, where `A[rows, columns] = values`."""
        lower, upper = (np.array(side, np.float64) for side in np.broadcast_arrays(lower, upper))
        order = np.argsort(rows, kind="stable")
        starts = np.searchsorted(rows[order], np.arange(len(lower))).astype(np.int32)
        entries = np.broadcast_to(values, rows.shape)[order].astype(np.float64)
        self._highs.addRows(
            len(lower), lower, upper, len(order), starts, columns[order].astype(np.int32), entries
        )

    def maximise(self, gains: Numbers, seconds: float, start: Numbers | None = None) -> Solution:
        """Maximise the objective `gains` for at most `seconds`, from the optional point `start`.

        Both arrays may be shorter than the list of variables, and then apply to the first
        variables.
        """
        import highspy

        highs = self._highs
        highs.changeColsCost(len(gains), self._columns[: len(gains)], gains.astype(np.float64))
        highs.setOptionValue("time_limit", max(0.0, seconds))
        if start is not None:
            highs.setSolution(len(start), self._columns[: len(start)], start.astype(np.float64))
        self._solve()
        status, info = highs.getModelStatus(), highs.getInfo()
        found = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
        finished = highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kInfeasible
        values = np.array(highs.getSolution().col_value) if found else None
        return Solution(values, status in finished, info.mip_dual_bound)

    def _solve(self) -> None:
        """Solve in a separate thread, so that the calling thread can handle Ctrl-C and cancel.

        highspy has its own threaded solve, but that holds one lock for the whole process and prints
        to the terminal.
        """
        with ThreadPoolExecutor(1) as solver:
            try:
                running = solver.submit(self._run)
                while not wait([running], _POLL_SECONDS).done:
                    pass
            except BaseException:
                self._highs.cancelSolve()
                raise
        running.result()

    def _run(self) -> None:
        try:
            self._highs.run()
        finally:
            # On Windows, a thread that ends while HiGHS's worker threads exist can hang.
            self._highs.resetGlobalScheduler(False)
