"""How a case of the campaign fails."""


class Wrong(AssertionError):
    """The package gave an answer that looks right and is not."""


class Stopped(Exception):
    """The package said that it has no answer."""


def require(condition, message):
    if not condition:
        raise Wrong(message)
