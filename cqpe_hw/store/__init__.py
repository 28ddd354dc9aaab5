"""The run's SQLite file."""

from cqpe_hw.store.database import STORE_NAME
from cqpe_hw.store.lock import writer_lock
from cqpe_hw.store.records import Execution, JobRecord, TaskRecord
from cqpe_hw.store.store import Store

__all__ = ["STORE_NAME", "Execution", "JobRecord", "Store", "TaskRecord", "writer_lock"]
