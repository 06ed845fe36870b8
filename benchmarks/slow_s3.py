"""Moto's S3 server on loopback, with 30 ms added to every request. It prints its port."""

import logging
import time
from typing import Any

from moto.server import DomainDispatcherApplication, create_backend_app
from werkzeug.serving import make_server

_answer = DomainDispatcherApplication(create_backend_app)


def slowly(*request: Any) -> Any:
    time.sleep(0.03)
    return _answer(*request)


if __name__ == "__main__":
    logging.disable(logging.INFO)
    server = make_server("127.0.0.1", 0, slowly, threaded=True)
    print(server.port, flush=True)
    server.serve_forever()
