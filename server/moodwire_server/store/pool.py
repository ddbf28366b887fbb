"""The pool of connections."""

import logging

from sqlalchemy import PoolProxiedConnection, QueuePool, exc

# As SQLAlchemy does for its own pools, which would otherwise tell of each connection.
logging.getLogger(__name__).setLevel(logging.WARNING)


class Pool(QueuePool):
    """Running out of connections is a fault that may pass, so it is an OperationalError."""

    def connect(self) -> PoolProxiedConnection:
        try:
            return super().connect()
        except exc.TimeoutError:
            cause = TimeoutError("every connection to it is in use")
            raise exc.OperationalError(None, None, cause) from None
