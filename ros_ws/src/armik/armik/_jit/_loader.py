"""Brings compiled code into use."""


def spent_in_plain_code(entry: object, seconds: float) -> None:
    """Count time that compiled code would have saved."""


def warm_up() -> bool:
    return False
