from typing import Any


def contours(*arguments: Any) -> Any:
    raise NotImplementedError
