from typing import Any


def slice_of(*arguments: Any) -> Any:
    raise NotImplementedError
