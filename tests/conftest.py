"""What keeps the suite quick."""

import gc
from pathlib import Path

import pytest


def pytest_collection_modifyitems(config, items):
    """Leaves the studies out of a run over folders. They run where their file is named, or where `-m` chooses."""
    if config.option.markexpr:
        return
    named = {Path(config.invocation_params.dir, argument.partition("::")[0]).resolve() for argument in config.args}
    studies = {item for item in items if item.get_closest_marker("study") and item.path.resolve() not in named}
    config.hook.pytest_deselected(items=list(studies))
    items[:] = [item for item in items if item not in studies]


@pytest.hookimpl(wrapper=True)
def pytest_collection():
    """The libraries and the tests' tables stay to the end, so Python need not search them for garbage again."""
    gc.disable()
    try:
        return (yield)
    finally:
        gc.freeze()
        gc.enable()


@pytest.fixture
def no_unasked_margins(monkeypatch):
    """As `margins=False`, for the gate, which has no such option. They are most of the work on a small loop."""
    from certkit.search.wanted import wanted_figures

    monkeypatch.setattr(
        "certkit.pipeline.certification.wanted_figures", lambda proof, asked: wanted_figures(proof, bool(asked))
    )
