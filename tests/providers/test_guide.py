"""The provider that the guide shows passes the suite that the guide shows."""

import re
from pathlib import Path

GUIDE = Path(__file__).parents[2] / "docs" / "providers.md"

_names = {"__name__": __name__}
for _block in re.findall(r"```python\n(.*?)```", GUIDE.read_text(), re.DOTALL):
    exec(_block, _names)

TestStatevector = _names["TestStatevector"]
