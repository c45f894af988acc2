from typing import Any


def compose(*arguments: Any) -> Any:
    raise NotImplementedError
