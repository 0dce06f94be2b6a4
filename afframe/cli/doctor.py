"""afframe doctor"""

import warnings

import typer

from afframe.cli.options import PluginFiles


def command(plugin: PluginFiles = None) -> None:
    """Show versions, threads, rendering and the plugins that failed to load."""
    import numba
    from llvmlite import binding

    from afframe.model import AfframeError, AfframeWarning
    from afframe.plugin import KINDS, Registry
    from afframe.render.opengl import opengl_problem
    from afframe.storage.cache import cache_folder
    from afframe.study.provenance import installed_version, provenance

    for name, version in (provenance()["versions"] | {"distributed": installed_version("distributed")}).items():
        print(f"{name:<13} {version}")
    print(f"{'processor':<13} {binding.get_host_cpu_name()}")
    print(f"{'threads':<13} {numba.get_num_threads()} ({numba.threading_layer()}; NUMBA_NUM_THREADS changes it)")
    print(f"{'cache':<13} {cache_folder()}")
    print(f"{'rendering':<13} {opengl_problem() or 'OpenGL works'}")
    problems, count = [], 0
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", AfframeWarning)
        registry = Registry(plugin or ())
        for kind in KINDS:
            try:
                count += len(registry.all(kind))
            except AfframeError as error:
                problems.append(str(error))
    problems += [str(warning.message) for warning in caught if warning.category is AfframeWarning]
    print(f"{'plugins':<13} {count} components, {len(problems) or 'no'} failures")
    for problem in problems:
        print(f"  {problem}")
    if problems:
        raise typer.Exit(1)
