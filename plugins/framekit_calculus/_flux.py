from typing import Any


def flux(*arguments: Any) -> Any:
    raise NotImplementedError
