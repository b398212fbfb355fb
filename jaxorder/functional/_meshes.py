"""The wrapper that lets a function take arrays on a mesh with explicit axes.

`jax.make_mesh` puts an array's sharding into its type, and every operation must then say how its
result is sharded. Under `vmap`, JAX cannot tell that for a sort, a search or a loop. So the
function runs with automatic axes, where the compiler chooses, and a batch keeps its sharding.
"""

from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec, TypeVar

import jax
from jax.sharding import AbstractMesh, NamedSharding, PartitionSpec

P = ParamSpec("P")
R = TypeVar("R")


def on_any_mesh(function: Callable[P, R]) -> Callable[P, R]:
    """Run `function` with automatic axes if its arrays, or `jax.set_mesh`, have explicit ones."""

    @wraps(function)
    def wrapped(*args: P.args, **kwargs: P.kwargs) -> R:
        leaves, structure = jax.tree.flatten((args, kwargs))
        arrays = {i: leaf for i, leaf in enumerate(leaves) if isinstance(leaf, jax.Array)}
        mesh = _mesh_of(list(arrays.values()))
        if not mesh.explicit_axes:
            return function(*args, **kwargs)

        def of_arrays(arrays: dict[int, jax.Array]) -> Any:
            args, kwargs = jax.tree.unflatten(
                structure, [arrays.get(*leaf) for leaf in enumerate(leaves)]
            )
            return function(*args, **kwargs)

        whole = NamedSharding(mesh, PartitionSpec())
        # Without a mesh of its own, an array would get a gradient on the automatic one.
        for i, array in arrays.items():
            if jax.typeof(array).sharding.mesh.empty:
                arrays[i] = jax.reshard(array, whole)
        automatic = jax.sharding.auto_axes(of_arrays, axes=mesh.explicit_axes, out_sharding=whole)
        return automatic(arrays)

    return wrapped


def _mesh_of(arrays: list[jax.Array]) -> AbstractMesh:
    """Return the mesh of the context, or else of the first array that has one. It may be empty."""
    current = jax.sharding.get_abstract_mesh()
    meshes = current, *(jax.typeof(array).sharding.mesh for array in arrays)
    return next((mesh for mesh in meshes if not mesh.empty), current)
