"""The old place of `fronts.jit`, for the memetic search."""

from paretoshop.fronts.jit import compilation_excused, inlined, inner, kernel, signed

__all__ = ["compilation_excused", "inlined", "inner", "kernel", "signed"]
