"""The commands of `hydroarena plugins`, which list, start and check plugins."""

import inspect
from pathlib import Path
from typing import Annotated, Any

import typer

from hydroarena.cli.options import PLUGIN, accepts, registry_with
from hydroarena.errors import InputError, unknown

app = typer.Typer(
    help="List the plugins, start a new one, or check one.",
    no_args_is_help=True,
    rich_markup_mode=None,
)


@app.command("list")
@accepts(PLUGIN)
def list_plugins(**options: Any) -> None:
    """Show the models, decomposers, transforms, metrics and readers."""
    from hydroarena.publish.terminal import console, table
    from hydroarena.sdk.registry import ENSEMBLE, OWN_DISTRIBUTION

    registry, out = registry_with(options.get("plugin", [])), console()

    def source(kind: str, name: str) -> str:
        return "" if (origin := registry.sources[kind, name]) == OWN_DISTRIBUTION else origin

    summaries = [
        " ".join(inspect.cleandoc(model.__doc__ or "").partition("\n\n")[0].split())
        for model in registry.models.values()
    ]
    sources = [source("models", name) for name in registry.models]
    out.print(table({"model": registry.models, "what it is": summaries, "from": sources}))
    out.print(f"\nAlso {ENSEMBLE}, A+B for any two models, and MODEL:DECOMPOSER.")
    out.print(f"Default pairs: {', '.join(registry.hybrids)}")
    out.print(f"Adapters: {', '.join(registry.adapters)}")
    for kind in ("decomposers", "transforms", "metrics", "readers"):
        names = [
            f"{name} (from {source(kind, name)})" if source(kind, name) else name
            for name in getattr(registry, kind)
        ]
        out.print(f"{kind.capitalize()}: {', '.join(names)}")


@app.command()
def new(name: Annotated[str, typer.Argument(help="The model's name, such as my-model.")]) -> None:
    """Write an installable package with a working model and its tests."""
    from hydroarena.sdk.scaffold import scaffold

    folder = scaffold(name, Path(), registry_with([]))
    print(f"Created {folder}. Edit {next(folder.glob('src/*/__init__.py'))}, then:")
    print(f"  pip install -e ./{folder}      (under uv: uv pip install -e ./{folder})")
    print(f"  hydroarena plugins check {name}")
    print(f"  hydroarena demo --models {name}")
    print("  hydroarena benchmark")


@app.command()
def check(
    plugin: Annotated[str, typer.Argument(metavar="NAME_OR_FILE", help="A model, or FILE.py.")],
) -> None:
    """Check that a model keeps the contract and does not look ahead."""
    from hydroarena.sdk.checks import CHECKS, run_checks
    from hydroarena.sdk.decomposer import SEPARATOR

    is_file = plugin.endswith(".py") or Path(plugin).is_file()
    registry = registry_with([Path(plugin)] if is_file else [])
    source = Path(plugin).name if is_file else plugin
    offered = [key for key, origin in registry.sources.items() if origin == source]
    names = [name for kind, name in offered if kind == "models"]
    if plugin.partition(SEPARATOR)[0] in registry.models and not is_file:
        names = [plugin]
    elif not is_file and not offered:
        raise unknown("model", plugin, registry.models)
    failed = is_file and any(source in problem for problem in registry.problems)
    if not names and not failed:
        raise InputError(f"{plugin} offers no model, and the checks are for models.")

    for name in names:
        print(name)
        try:
            for title, failure in run_checks(registry.model(name), list(CHECKS)):
                print(f"  FAIL {title}: {failure}" if failure else f"  ok   {title}", flush=True)
                failed |= bool(failure)
        except AssertionError as error:
            print(f"  FAIL {error}")
            failed = True
    if failed:
        raise typer.Exit(1)
