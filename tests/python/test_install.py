import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]


def test_pip_installs_it_from_a_git_url(tmp_path):
    repository, target = tmp_path / "repository", tmp_path / "target"
    shutil.copytree(ROOT / "python", repository / "python")
    shutil.copy(ROOT / "pyproject.toml", repository)
    for command in (["init"], ["add", "."], ["commit", "-m", "All"]):
        subprocess.run(["git", "-c", "user.name=test", "-c", "user.email=test@localhost", *command],
                       cwd=repository, check=True)
    subprocess.run([sys.executable, "-m", "pip", "install", "--no-deps", "--no-index", "--no-build-isolation",
                    "--target", target, f"git+{repository.as_uri()}"], check=True)
    assert (target / "hopcache/py.typed").exists()
    subprocess.run([sys.executable, "-c", "import hopcache; hopcache.simulate(workload={'requests': 1}); "
                    f"assert hopcache.__file__.startswith({str(target)!r})"], cwd=target, check=True)
