"""Run the notebooks side by side, ahead of Sphinx, which would run one at a time."""

import os
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from jupyter_cache.executors.utils import single_nb_execution
from myst_nb.core.execute import direct
from myst_nb.core.read import create_nb_reader

THREADS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
# Run first in each kernel. It leaves no name behind for a page to rely on.
SAVE_FIGURES = (
    f"__import__('sys').path.append({str(Path(__file__).parent)!r}); "
    "__import__('vector_files').watch(get_ipython())"
)
runs = {}  # by the notebook's code


def code_cells(notebook):
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def code(notebook):
    return tuple(cell.source for cell in code_cells(notebook))


def run(notebook, timeout):
    with tempfile.TemporaryDirectory() as folder:
        return single_nb_execution(
            notebook,
            cwd=folder,
            timeout=timeout,
            allow_errors=False,
            extra_arguments=[f"--IPKernelApp.code_to_run={SAVE_FIGURES}"],
        )


def start(app, env, docnames):
    for name in THREADS:  # a core for each kernel
        os.environ.setdefault(name, "1")
    config = env.mystnb_config
    pool = ThreadPoolExecutor(min(os.cpu_count() or 1, 4))
    for path in map(env.doc2path, docnames):
        text = Path(path).read_text(encoding="utf-8")
        if reader := create_nb_reader(str(path), env.myst_config, config, text):
            notebook = reader.read(text)
            runs[code(notebook)] = pool.submit(run, notebook, config.execution_timeout)
    pool.shutdown(wait=False)


def collect(notebook, **options):
    """Stands where MyST-NB would run a notebook, and gives it the outputs of our run."""
    if code(notebook) not in runs:
        return single_nb_execution(notebook, **options)
    result = runs.pop(code(notebook)).result()
    for cell, done in zip(code_cells(notebook), code_cells(result.nb), strict=True):
        cell.update(outputs=done.outputs, execution_count=done.execution_count)
    notebook.metadata.language_info = result.nb.metadata.get("language_info", {})
    return result


def cancel(app, failure):
    for waiting in runs.values():
        waiting.cancel()


def setup(app):
    direct.single_nb_execution = collect
    app.connect("env-before-read-docs", start)
    app.connect("build-finished", cancel)
    return {"parallel_read_safe": False}
