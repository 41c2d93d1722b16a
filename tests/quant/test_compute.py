import subprocess
import sys

HELPER = """
from scorerisk.quant.compute import inline
@inline
def helper():
    return {}
"""
KERNEL = """
from scorerisk.quant.compute import strict_kernel
from scorerisk.helping import helper
@strict_kernel
def answer():
    return helper()
"""
RUN = """
import sys, scorerisk
scorerisk.__path__.append(sys.argv[1])
from scorerisk.answering import answer
print(answer(), len(answer.stats.cache_hits))
"""


def test_a_cached_kernel_is_compiled_again_when_only_its_helper_changes(tmp_path):
    def run(value):
        (tmp_path / "helping.py").write_text(HELPER.format(value))
        return subprocess.check_output([sys.executable, "-B", "-c", RUN, tmp_path]).split()

    (tmp_path / "answering.py").write_text(KERNEL)
    assert [run(1), run(2), run(2)] == [[b"1", b"0"], [b"2", b"0"], [b"2", b"1"]]
