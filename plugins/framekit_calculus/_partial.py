from typing import Any


def partial_integral(*arguments: Any) -> Any:
    raise NotImplementedError
