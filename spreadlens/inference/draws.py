"""What a reader is told when bands rest on few parameter draws."""

from spreadlens.results import Caution

FEW_DRAWS = 100


def few_draws(draws: int) -> list[Caution]:
    """With none there are no bands, and so nothing to warn of."""
    message = (
        f"With only {draws} `draws` the bands are rough, and may be too narrow. Give {FEW_DRAWS} or more."
    )
    return [Caution("few_draws", message)] if 0 < draws < FEW_DRAWS else []
