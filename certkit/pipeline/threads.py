"""Keeping BLAS on one thread: these matrices gain little from more, and on a busy machine more cost tenfold."""

from contextlib import AbstractContextManager
from functools import cache
from typing import Any


@cache
def _pools() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def one_thread() -> AbstractContextManager[Any]:
    return _pools().limit(limits=1, user_api="blas")
