import json
import subprocess
import sys

CRASH = """
import threading
from scorerisk.logs import configure_logs
configure_logs("info")
def fail():
    raise KeyError("smith".title())
(thread := threading.Thread(target=fail)).start()
thread.join()
fail()
"""


def test_an_uncaught_fault_is_logged_without_its_message():
    run = subprocess.run([sys.executable, "-c", CRASH], capture_output=True, text=True)
    lines = [json.loads(line) for line in run.stderr.splitlines()]
    assert [(each["event"], each["exception"][-9:]) for each in lines] == [
        ("process.crashed", "KeyError\n")
    ] * 2
    assert (run.returncode, "Smith" in run.stderr) == (1, False)
