"""paretoshop cases"""

from paretoshop.cli.terminal import say, table


def cases() -> None:
    """List the bundled shops, whose names any command takes as SHOP."""
    from paretoshop.instances import cases as bundled

    rows = [
        (
            name,
            len(shop.jobs),
            len(shop.machines),
            shop.operation_count,
            ", ".join(shop.objectives),
            _origin(shop.source),
        )
        for name, shop in bundled.cases().items()
    ]
    say(table(["case", "jobs", "machines", "operations", "objectives", "source"], rows))


def _origin(source: str) -> str:
    """A source up to the end of its citation."""
    authors, bracket, _ = source.partition(")")
    return authors + bracket
