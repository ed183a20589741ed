"""Logs, from any supported format to a stream of rows or of transitions (docs/logs.md)."""

from certkit.formats.logs.blocks import Break, RowBlock
from certkit.formats.logs.pairing import Transitions
from certkit.formats.logs.reader import read_rows, read_transitions
from certkit.formats.logs.rows import Reading, what_was_read
from certkit.formats.logs.source import LogSource

__all__ = ["RowBlock", "Break", "LogSource", "Reading", "Transitions", "read_rows", "read_transitions", "what_was_read"]
