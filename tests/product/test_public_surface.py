"""What users may rely on. A release may add lines to public_surface.txt, and never changes or removes one."""

import ast
import inspect
from dataclasses import fields, is_dataclass
from pathlib import Path

import typer

import lgd_models
from pipelines import cli, settings
from warehouse.catalogue import audit, dictionary, marts


def surface():
    for relation in (*marts.VIEWS, *audit.PUBLIC):
        yield from (f"column {relation}.{column.name} {column.type}" for column in relation.columns)
    yield from (f"macro {view}_between(first_day, last_day)" for view in marts.VIEWS if view.windowed)
    yield from (f"setting {key}" for key in settings.known_keys())
    for name, command in typer.main.get_command(cli.app).commands.items():
        yield from (f"command {name} {option}" for p in command.params for option in p.opts if option.startswith("-"))
    for module in (getattr(lgd_models, name) for name in lgd_models.__all__):
        for name in getattr(module, "__all__", ()):
            member, path = getattr(module, name), f"python {module.__name__}.{name}"
            yield path
            if inspect.isfunction(member):
                for at, parameter in enumerate(inspect.signature(member).parameters.values()):
                    yield f"{path}({parameter.name})" + (
                        "" if parameter.kind is parameter.KEYWORD_ONLY else f" at {at}"
                    )
            elif inspect.isclass(member):
                yield from (f"{path}.{attribute}" for attribute in vars(member) if not attribute.startswith("_"))
                own = fields(member) if is_dataclass(member) else ()
                yield from (f"{path}.{field.name}" for field in own if not field.name.startswith("_"))


def test_the_public_surface_is_the_listed_one():
    assert set(surface()) == set(Path(__file__).with_name("public_surface.txt").read_text().splitlines())


def test_pipelines_takes_only_public_names_from_the_library(root):
    public = {line.removeprefix("python ") for line in surface()} | {f"lgd_models.{n}" for n in lgd_models.__all__}
    taken = {
        f"{node.module}.{name.name}"
        for path in (root / "pipelines").rglob("*.py")
        for node in ast.walk(ast.parse(path.read_bytes()))
        if isinstance(node, ast.ImportFrom) and node.module.startswith("lgd_models")
        for name in node.names
    }
    assert "lgd_models.downturn" in taken
    assert taken - public == set()


def test_the_data_dictionary_is_current(root):
    assert (root / "docs" / "data_dictionary.md").read_text(encoding="utf-8") == dictionary.render(), "run `make docs`"


def test_the_constraints_are_exact_versions_without_addresses(root):
    lines = (root / "constraints.txt").read_text().splitlines()
    assert lines
    assert all("==" in line and "/" not in line for line in lines)
