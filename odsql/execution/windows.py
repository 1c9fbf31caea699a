"""Windows' job objects, which do there what the supervisor does elsewhere.

A worker joins a job, and whatever it starts belongs to that job too, even after its parent has
exited. Only the run holds the job open, so Windows ends all of them when the run ends in any way.
"""

import ctypes
import sys
import uuid
from ctypes import wintypes

from odsql.errors import log

assert sys.platform == "win32"

_EXTENDED_LIMITS = 9
_BREAKAWAY_OK, _KILL_ON_JOB_CLOSE = 0x800, 0x2000
_ASSIGN_PROCESS = 0x1
_THIS_PROCESS = wintypes.HANDLE(-1)
_NO_ERROR_DIALOGS = 0x8003

_kernel = ctypes.WinDLL("kernel32", use_last_error=True)
_kernel.CreateJobObjectW.restype = _kernel.OpenJobObjectW.restype = wintypes.HANDLE


class _Limits(ctypes.Structure):
    """JOBOBJECT_EXTENDED_LIMIT_INFORMATION, of which only the flags are used."""

    _fields_ = (
        ("time_limits", ctypes.c_int64 * 2),
        ("flags", wintypes.DWORD),
        ("working_set", ctypes.c_size_t * 2),
        ("processes", wintypes.DWORD),
        ("affinity", ctypes.c_size_t),
        ("classes", wintypes.DWORD * 2),
        ("io_counters", ctypes.c_uint64 * 6),
        ("memory", ctypes.c_size_t * 4),
    )


class ProcessTree:
    """The job of one worker, as the run holds it."""

    def __init__(self) -> None:
        self.name = f"odsql-{uuid.uuid4().hex}"
        self._job = wintypes.HANDLE(_kernel.CreateJobObjectW(None, self.name))
        # Some solvers do not start unless they may leave the job.
        limits = _Limits(flags=_KILL_ON_JOB_CLOSE | _BREAKAWAY_OK)
        size = ctypes.sizeof(limits)
        if not _kernel.SetInformationJobObject(
            self._job, _EXTENDED_LIMITS, ctypes.byref(limits), size
        ):
            raise ctypes.WinError(ctypes.get_last_error())

    def end(self) -> None:
        _kernel.TerminateJobObject(self._job, 1)

    def close(self) -> None:
        job, self._job = self._job, wintypes.HANDLE()
        _kernel.CloseHandle(job)


def join(name: str) -> None:
    """Put this process into the job called `name`, or exit if the run has ended already."""
    job = wintypes.HANDLE(_kernel.OpenJobObjectW(_ASSIGN_PROCESS, False, name))
    if not job:
        sys.exit(1)
    if not _kernel.AssignProcessToJobObject(job, _THIS_PROCESS):
        reason = ctypes.WinError(ctypes.get_last_error())
        log.warning("A solver may outlive its time-out, as a worker got no job object: %s", reason)
    _kernel.CloseHandle(job)
    # A program that crashes would otherwise wait all night for someone to close a dialogue box.
    _kernel.SetErrorMode(_NO_ERROR_DIALOGS)
