"""Running calls on a Dask cluster. Its scheduler repeats whatever a lost worker had in hand."""

import logging
import pickle
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import CancelledError
from itertools import islice
from typing import Any

from sapidus._errors import FitError, InputError, require_extra
from sapidus._inference.parallel import Answer

# Seconds to wait for a scheduler, and then for its first worker.
_PATIENCE, _WORKER_PATIENCE = 15.0, 60.0
_LEAST_IN_HAND = 32


def on_cluster(
    address: str, function: Callable[..., Answer], calls: Iterable[tuple[Any, ...]]
) -> Generator[Answer]:
    """``function(*call)`` for each call, in the order that they finish."""
    distributed = require_extra("distributed", "cluster", "A scheduler")
    cloudpickle = require_extra("cloudpickle", "cluster", "A scheduler")

    # Dask logs a lost scheduler as a traceback, where one message of ours says the same.
    quiet = distributed.utils.silence_logging_cmgr(logging.CRITICAL)
    with quiet, _connect(distributed, address) as client:
        # As bytes, a call is not searched for tasks, which would rebuild its tuples as plain ones.
        payloads = (cloudpickle.dumps((function, call)) for call in calls)
        futures = (client.submit(_unpack, payload, pure=False) for payload in payloads)
        try:
            in_hand = max(_LEAST_IN_HAND, 3 * sum(client.nthreads().values()))
            running = distributed.as_completed(list(islice(futures, in_hand)), loop=client.loop)
            for finished in running:
                yield finished.result()
                running.update(list(islice(futures, 1)))
        except ImportError as error:
            raise InputError(
                f"{address}: a worker cannot import what it needs ({error}). Install sapidus, and "
                "any module that a rule comes from, on every worker."
            ) from error
        except (
            CancelledError,
            distributed.KilledWorker,
            distributed.comm.CommClosedError,
        ) as error:
            raise FitError(
                f"{address}: the cluster did not finish the work ({type(error).__name__}). "
                "Check the scheduler and its workers, and run again."
            ) from error


def _unpack(payload: bytes) -> Any:
    function, call = pickle.loads(payload)
    return function(*call)


def _connect(distributed: Any, address: str) -> Any:
    fix = 'Give the address that "dask scheduler" prints, such as tcp://127.0.0.1:8786.'
    try:
        scheme, place = distributed.comm.parse_address(address)
        host, port = distributed.comm.parse_host_port(place)
    except (ValueError, TypeError):
        scheme = host = port = None
    if scheme not in ("tcp", "tls") or not host or not 0 < port < 2**16:
        raise InputError(f'scheduler cannot be "{address}". {fix}')
    try:
        client = distributed.Client(address, timeout=_PATIENCE, set_as_default=False)
    except (OSError, TypeError, RuntimeError) as error:
        raise InputError(f"{address}: no Dask scheduler answers there. {fix}") from error
    try:
        client.wait_for_workers(1, timeout=_WORKER_PATIENCE)
    except TimeoutError:
        client.close()
        raise InputError(
            f"{address}: the scheduler has no workers. Start one with: dask worker {address}"
        ) from None
    return client
