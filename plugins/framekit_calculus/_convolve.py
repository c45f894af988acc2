from typing import Any


def convolve(*arguments: Any) -> Any:
    raise NotImplementedError
