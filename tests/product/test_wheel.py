import os
import subprocess
import sys
import zipfile


def test_the_demo_runs_from_a_built_wheel(root, tmp_path):
    subprocess.run([sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path, root], check=True)
    [wheel] = tmp_path.glob("*.whl")
    site = tmp_path / "site"
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(site)
    assert {path.name for path in site.iterdir() if path.suffix != ".dist-info"} == {
        "lgd_models",
        "pipelines",
        "warehouse",
    }
    program = f"from warehouse import sql_files; assert sql_files.ROOT.is_relative_to({str(site)!r})\n"
    program += "from pipelines.cli import main; main()"
    (tmp_path / "project").mkdir()
    result = subprocess.run(
        [sys.executable, "-c", program, "demo"],
        cwd=tmp_path / "project",
        env=os.environ | {"PYTHONPATH": str(site)},
        capture_output=True,
        text=True,
        check=False,
    )
    assert result.returncode == 0, result.stderr
    assert "synthetic_bank" in result.stdout
