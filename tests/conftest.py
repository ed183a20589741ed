"""Leaves the studies out of a run over folders. They run where their file is named, or where `-m` chooses."""

from pathlib import Path


def pytest_collection_modifyitems(config, items):
    if config.option.markexpr:
        return
    named = {Path(config.invocation_params.dir, argument.partition("::")[0]).resolve() for argument in config.args}
    studies = {item for item in items if item.get_closest_marker("study") and item.path.resolve() not in named}
    config.hook.pytest_deselected(items=list(studies))
    items[:] = [item for item in items if item not in studies]
