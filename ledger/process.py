"""Whether this process is the command's own, and may be forked."""

from __future__ import annotations

import sys
import threading

# Set by the command. In another's program, we cannot know what a fork would inherit.
is_ours = False


def can_fork() -> bool:
    """macOS and Windows have no safe fork, and nor has a process with threads."""
    return is_ours and sys.platform == "linux" and threading.active_count() == 1
