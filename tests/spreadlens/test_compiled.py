import os
import subprocess
import sys

CALLEE = "from spreadlens.compiled import kernel\n@kernel\ndef inner(x):\n    return x + {}\n"
CALLER = "from spreadlens.callee import inner, kernel\n@kernel\ndef outer(x):\n    return inner(x)\n"
RUN = """
import sys, spreadlens
spreadlens.__path__.append(sys.argv[1])
from spreadlens.caller import outer
print(outer(1), len(outer.stats.cache_hits))
"""


def run(folder, **env):
    plain = {name: value for name, value in os.environ.items() if name != "SPREADLENS_CACHE_DIR"}
    command = [sys.executable, "-B", "-c", RUN, str(folder)]
    return subprocess.run(command, env=plain | env, capture_output=True, text=True, check=True).stdout.split()


def test_the_cache_is_used_until_a_callee_in_another_file_changes(tmp_path):
    (tmp_path / "caller.py").write_text(CALLER)
    (tmp_path / "callee.py").write_text(CALLEE.format(1))
    cache = {"SPREADLENS_CACHE_DIR": str(tmp_path / "cache")}
    assert [run(tmp_path, **cache) for _ in range(2)] == [["2", "0"], ["2", "1"]]
    (tmp_path / "callee.py").write_text(CALLEE.format(2))
    assert run(tmp_path, **cache) == ["3", "0"]


def test_with_no_home_the_cache_moves_to_the_temporary_folder(tmp_path):
    (tmp_path / "caller.py").write_text(CALLER)
    (tmp_path / "callee.py").write_text(CALLEE.format(1))
    assert run(tmp_path, HOME=os.devnull, XDG_CACHE_HOME="", TMPDIR=str(tmp_path)) == ["2", "0"]
    assert list(tmp_path.glob("spreadlens-kernels-*/**/*.nbi"))
