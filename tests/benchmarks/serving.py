"""Asks a server on the loopback address for bills."""

import http.client
import json
import re
import signal
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor

from measuring import COMMAND, in_turns, milliseconds_of

CONCURRENT = 200
HOME = {"group": "G12", "from": "2026-03-01", "to": "2026-03-31", "phases": 3, "billing_cycle": 1, "seller": "tauron"}


def _bill_body(number):
    figures = {"energy": {"day": 100 + number, "night": 50 + number % 70}, "annual_consumption": 900 + 15 * number}
    return json.dumps({"rules": ["tauron", "regulated-price"], "inputs": HOME | figures}).encode()


def _answer(connection, method, path, body=None):
    connection.request(method, path, body)
    return connection.getresponse().read()


def _measure(port):
    connection = http.client.HTTPConnection("127.0.0.1", port)
    bodies = list(map(_bill_body, range(CONCURRENT)))

    def bill(body):
        return _answer(connection, "POST", "/api/bill", body)

    def empty(body):
        return _answer(connection, "POST", "/api/bill", b"")

    def unrouted(body):
        return _answer(connection, "GET", "/nothing")

    def bill_by_itself(body):
        return _answer(http.client.HTTPConnection("127.0.0.1", port), "POST", "/api/bill", body)

    own, bare, least = in_turns(9, *(milliseconds_of(job, bodies) for job in (bill, empty, unrouted)))
    print(f"server: a bill {own:.2f} ms; an empty request {bare:.2f} ms; {own / bare:.2f}x its time (at most 3x)")
    print(f"  a request that reaches no worker {least:.2f} ms; {own / least:.2f}x its time")
    expected = list(map(bill, bodies))
    with ThreadPoolExecutor(CONCURRENT) as threads:
        list(threads.map(bill_by_itself, bodies))
        began = time.perf_counter()
        answers = list(threads.map(bill_by_itself, bodies))
    right = sum(answer == alone and b'"gross"' in answer for answer, alone in zip(answers, expected, strict=True))
    print(f"  {CONCURRENT} bills at once: {time.perf_counter() - began:.2f} s; {right} are right")


def server(folder):
    with subprocess.Popen([COMMAND, "serve", "--port", "0"], stderr=subprocess.PIPE, text=True) as process:
        try:
            _measure(int(re.search(r":(\d+)/", process.stderr.readline())[1]))
        finally:
            process.send_signal(signal.SIGINT)
