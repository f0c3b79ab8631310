"""Child processes on POSIX and on Windows: a channel to one, and ending it for good."""

import os
import signal
import subprocess
import sys
from collections.abc import Mapping
from contextlib import suppress
from multiprocessing import Pipe, connection
from typing import Any

# Arguments of Popen. Ctrl-C is the parent's business, and the child ends with the parent.
APART_FROM_CTRL_C: dict[str, Any] = {"start_new_session": True}
if sys.platform == "win32":
    APART_FROM_CTRL_C = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}

# A process brings these on itself. Any other signal came from outside, as from a scheduler.
_CRASHES = ("SIGSEGV", "SIGBUS", "SIGILL", "SIGFPE", "SIGABRT", "SIGTRAP", "SIGSYS")


class ChildProcess:
    """A Python module that runs in a process of its own, and calls `channel_to_parent`.

    Attributes:
        channel: Sends and receives objects.
    """

    def __init__(self, module: str, environment: Mapping[str, str]) -> None:
        self.channel, theirs = Pipe()
        handle, inherited = theirs.fileno(), dict[str, Any]()
        if sys.platform == "win32":
            os.set_handle_inheritable(handle, True)
            attributes = {"handle_list": [handle]}
            inherited["startupinfo"] = subprocess.STARTUPINFO(lpAttributeList=attributes)
        else:
            inherited["pass_fds"] = [handle]
        with theirs:
            self.process = subprocess.Popen(
                [sys.executable, "-P", "-u", "-m", module, str(handle), str(os.getpid())],
                stdin=subprocess.DEVNULL,
                env=environment,
                **inherited,
                **APART_FROM_CTRL_C,
            )
        if sys.platform == "win32":
            self._job = _job_around(self.process.pid)

    def end(self) -> None:
        """Ends any programs that it has started too."""
        if sys.platform == "win32":
            self._job.Close()
            self.process.kill()
        else:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self.process.pid, signal.SIGKILL)
        self.process.wait()
        self.channel.close()


def channel_to_parent() -> Any:
    """For the module of a `ChildProcess`. Programs that it starts do not inherit the channel."""
    handle = int(sys.argv[1])
    if sys.platform == "win32":
        import ctypes

        ctypes.windll.kernel32.SetErrorMode(0x3)  # a crash opens no dialog
        os.set_handle_inheritable(handle, False)
        return connection.PipeConnection(handle)
    os.set_inheritable(handle, False)
    return connection.Connection(handle)


def end_if_orphaned() -> None:
    """For the module of a `ChildProcess`, to call often. On Windows its job sees to this."""
    if sys.platform != "win32" and os.getppid() != int(sys.argv[2]):
        os.killpg(os.getpid(), signal.SIGKILL)


def ending_of(status: int) -> str:
    """A process's exit status in words: the name of a signal, or a number."""
    if status >= 2**31:  # Windows names a crash by such a code
        return f"exit status 0x{status:X}"
    if status >= 0:
        return f"exit status {status}"
    return next((each.name for each in signal.Signals if each == -status), f"signal {-status}")


def was_ended_from_outside(status: int) -> bool:
    return status < 0 and ending_of(status) not in _CRASHES


if sys.platform == "win32":

    def _job_around(process_id: int) -> Any:
        """Windows ends a job's processes when its handle is closed, also by the owner's end."""
        import ctypes
        from ctypes import wintypes

        kernel = ctypes.WinDLL("kernel32")
        kernel.CreateJobObjectW.restype = kernel.OpenProcess.restype = wintypes.HANDLE
        job = wintypes.HANDLE(kernel.CreateJobObjectW(None, None))
        # JOBOBJECT_EXTENDED_LIMIT_INFORMATION, with only KILL_ON_JOB_CLOSE in its LimitFlags.
        limits, extended_limit_information = (ctypes.c_uint32 * 36)(), 9
        limits[4] = 0x2000
        kernel.SetInformationJobObject(
            job, extended_limit_information, limits, ctypes.sizeof(limits)
        )
        set_quota_and_terminate = 0x101
        process = wintypes.HANDLE(kernel.OpenProcess(set_quota_and_terminate, False, process_id))
        kernel.AssignProcessToJobObject(job, process)
        kernel.CloseHandle(process)
        return subprocess.Handle(job.value)  # type: ignore[attr-defined]
