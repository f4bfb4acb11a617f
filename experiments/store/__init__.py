"""What a run keeps on disk, and what its metrics mean."""

from .rows import FORMAT_VERSION, Row, RowKey, Store, load_results, rows_of

__all__ = ["FORMAT_VERSION", "Row", "RowKey", "Store", "load_results", "rows_of"]
