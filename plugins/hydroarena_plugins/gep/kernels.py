"""How the GEP kernels are compiled. Each thing that is left out shortens the first run."""

from functools import partial

from hydroarena_plugins.compiling import kernel

# No kernel allocates or keeps an array, so none needs numba's reference counting.
entry_kernel = partial(kernel, _nrt=False, no_cfunc_wrapper=True)
inner_kernel = partial(entry_kernel, no_cpython_wrapper=True)
"""For functions that only other kernels call."""
