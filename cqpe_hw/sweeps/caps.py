"""One budget for a whole sweep. Its members run one at a time, each with what is left."""

from __future__ import annotations

from pathlib import Path

from cqpe_hw.campaign.model import BudgetSection
from cqpe_hw.execution.ledger import Ledger
from cqpe_hw.store import STORE_NAME, Store, writer_lock
from cqpe_hw.store.records import Amount

CAPS = {"max_usd": "usd", "max_shots": "shots", "max_runtime": "runtime", "max_seconds": "seconds"}


def is_capped(budget: BudgetSection) -> bool:
    return any(getattr(budget, key) is not None for key in CAPS)


class SharedBudget:
    """Counts every run in the folder, those of an earlier, different sweep too."""

    def __init__(self, whole: BudgetSection, members: Path) -> None:
        self._whole = whole
        self._taken = {path.parent: _taken(path.parent) for path in members.glob(f"*/{STORE_NAME}")}

    def share(self, folder: Path, own: BudgetSection) -> BudgetSection:
        """A member's own budget, cut to what the others have left."""
        others = sum((taken for path, taken in self._taken.items() if path != folder), Amount())
        left = {}
        for key, measure in CAPS.items():
            if (cap := getattr(self._whole, key)) is not None:
                room = max(cap - getattr(others, measure), 0)
                left[key] = type(cap)(min(room, getattr(own, key)))
        return own.model_copy(update=left)

    def settle(self, folder: Path, own: BudgetSection) -> None:
        """Take back what a member did not use, so that resuming it alone cannot spend that too."""
        if not (folder / STORE_NAME).is_file():
            return
        with writer_lock(folder), Store.open(folder) as store:
            taken = self._taken[folder] = _taken(folder)
            used = {
                key: type(cap)(getattr(taken, measure))
                for key, measure in CAPS.items()
                if (cap := getattr(self._whole, key)) is not None
            }
            store.set_budget(own.model_copy(update=used))


def _taken(folder: Path) -> Amount:
    with Store.open(folder) as store:
        ledger = Ledger.read(store)
    return ledger.used + ledger.held
