"""The commands: ``ppsim reproduce``, ``judge``, ``verify`` and ``notebooks``.
Reading arguments and printing belong here, and nothing else imports this folder.
"""

from .commands import main

__all__ = ["main"]
