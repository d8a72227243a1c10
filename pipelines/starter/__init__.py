"""What `lgd init` writes."""

from collections.abc import Iterator
from importlib.resources import files
from pathlib import Path

from pipelines.ingest.sources.own_layouts import LAYOUTS
from pipelines.project import Project


def template(name: str) -> str:
    return (files(__name__) / "templates" / name).read_text(encoding="utf-8")


def create(project: Project) -> Iterator[tuple[Path, bool]]:
    """Each path, and whether it is new. The templates stay out of the inbox and hold no rows: none is an input."""
    for folder in (project.inbox, project.reports):
        is_new = not folder.exists()
        folder.mkdir(parents=True, exist_ok=True)
        yield folder, is_new
    templates = project.root / "templates"
    templates.mkdir(exist_ok=True)
    contents = {project.settings_file: template("lgd.toml"), templates / "README.md": template("README.md")}
    contents |= {templates / f"{layout.name}.csv": ",".join(layout.kinds) + "\n" for layout in LAYOUTS}
    for path, content in contents.items():
        if is_new := not path.exists():
            path.write_text(content, encoding="utf-8")
        yield path, is_new
