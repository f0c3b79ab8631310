"""Estimates the time that a command has left."""

from pastune.notices import working_time

_SECONDS_BETWEEN_MARKS = 2
_MARKS_KEPT = 30


class TimeLeft:
    """It goes by the pace of the last minute, and leaves out the time spent on compiling.

    Whatever passes before the first progress is left out too, since a child process may have been
    compiling. So is the first stretch, as soon as there is another: stored runs come back at once.
    """

    def __init__(self) -> None:
        self._marks: list[tuple[float, float]] = []  # the time, and how much was done by then
        self.now = 0.0

    def seconds(self, done: float, total: float) -> float | None:
        """Takes note of the progress. Returns the estimate, or None if there is no pace yet."""
        self.now = working_time()
        if done and (not self._marks or self.now - self._marks[-1][0] >= _SECONDS_BETWEEN_MARKS):
            self._marks = [*self._marks[-_MARKS_KEPT:], (self.now, done)]
        if len(self._marks) < 2:
            return None
        then, done_then = self._marks[1] if len(self._marks) > 2 else self._marks[0]
        if done <= done_then or self.now <= then:
            return None
        return (total - done) * (self.now - then) / (done - done_then)


def as_minutes(seconds: float) -> str:
    """As in 1:05."""
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes}:{rest:02}"
