"""Arrays, functions and earlier solutions as the fields of a problem."""
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._library import core
from .errors import InputError

Floats = NDArray[np.float64]
Ends = tuple[float, float]

#: Positions in single precision may fall short of the domain by this share of its size.
POSITION_ROUNDING = 1e-6


@dataclass(frozen=True, eq=False)
class Grid:
    """An array with its place on the domain. `cells` and `nodes` make one."""

    values: Any
    on_cells: bool = False
    x: Any = None
    y: Any = None


def cells(values: ArrayLike, x: ArrayLike | None = None, y: ArrayLike | None = None) -> Grid:
    """Values that are constant on each cell, like the pixels of an image.

    Args:
        values: Of shape (ny, nx), or (nx,) in 1D. The first row is at the bottom.
        x: The edges of the cells, or their centres. By default the cells divide the domain evenly.
        y: Likewise.
    """
    return Grid(values, True, x, y)


def nodes(values: ArrayLike, x: ArrayLike | None = None, y: ArrayLike | None = None) -> Grid:
    """Values at nodes, interpolated linearly. A plain array means this, with even steps.

    Args:
        values: Of shape (ny + 1, nx + 1), or (nx + 1,) in 1D. The first row is at the bottom.
        x: The positions of the columns. By default they reach from end to end in even steps.
        y: Those of the rows.
    """
    return Grid(values, False, x, y)


def real_array(values: Any, what: str) -> Floats:
    """As doubles in C order, without a copy if they are that already. Masked values become NaN."""
    try:
        array = np.asanyarray(values)
    except ValueError as error:
        raise InputError(f"{what} is no array: {error}") from None
    if array.dtype.kind not in "biuf":
        raise InputError(f"{what} must hold real numbers, but its type is {array.dtype}")
    if isinstance(array, np.ma.MaskedArray):
        array = np.ma.filled(array.astype(float), np.nan)
    return np.require(array, np.float64, ["C", "A", "E"])


def _labelled(grid: Grid, axes: list[str], what: str) -> Grid:
    """Reads the order of the axes and the positions off an xarray DataArray."""
    data = grid.values
    if set(data.dims) == set(axes):
        data = data.transpose(*reversed(axes))
    elif set(data.dims) & set(axes) and len(data.dims) != len(axes):
        raise InputError(f"{what} has the dimensions {data.dims}, but the domain has {axes}")
    elif data.dims[0] == axes[0] or data.dims[-1] == axes[-1]:
        data = data.transpose(*reversed(data.dims))
    along = [data[dim].values if dim in data.coords else None for dim in reversed(data.dims)] + [None]
    return Grid(data.values, grid.on_cells, along[0] if grid.x is None else grid.x,
                along[1] if grid.y is None else grid.y)


def _positions(given: Any, count: int, on_cells: bool, ends: Ends, what: str) -> tuple[Floats, bool]:
    """The rising nodes or edges of so many values, and whether the given ones fall."""
    size = count + on_cells
    if not np.isfinite(ends).all():
        raise InputError(f"{what} is an array, which cannot cover an infinite interval")
    if size < 2:
        raise InputError(f"{what} needs at least two nodes, or one cell, along each axis")
    if given is None:
        return np.linspace(ends[0], ends[1], size), False
    at = real_array(given, f"an axis of {what}").copy()
    if at.shape not in ((size,), (count,)) or at.size < 2:
        raise InputError(f"{what} has {count} values along an axis, but {at.size} positions")
    falling = bool(at[0] > at[-1])
    at = at[::-1].copy() if falling else at
    if at.size < size:
        between = (at[1:] + at[:-1]) / 2
        at = np.concatenate([[2 * at[0] - between[0]], between, [2 * at[-1] - between[-1]]])
    slack = POSITION_ROUNDING * (ends[1] - ends[0])
    if at[0] > ends[0] + slack or at[-1] < ends[1] - slack:
        raise InputError(f"{what} covers {at[0]:g} to {at[-1]:g}, but the domain reaches from {ends[0]:g} to "
                         f"{ends[1]:g}. If these are values of cells, wrap them in ellix.cells")
    at[0], at[-1] = min(at[0], ends[0]), max(at[-1], ends[1])
    return at, falling


def _spread(values: Floats) -> Floats:
    """Continues a solution two nodes into its shapes, so that it can be interpolated up to their edges."""
    for _ in range(2 if np.isnan(values).any() else 0):
        padded = np.pad(values, 1, constant_values=np.nan)
        around = np.stack([padded[2:, 1:-1], padded[:-2, 1:-1], padded[1:-1, 2:], padded[1:-1, :-2]])
        with np.errstate(invalid="ignore"):
            mean = np.nansum(around, axis=0) / np.isfinite(around).sum(axis=0)
        values = np.where(np.isnan(values), mean, values)
    return values


class Binding:
    """What a name stands for. It is called with the domain, and keeps what the library borrows."""

    def __init__(self, name: str, value: Any, axes: list[str], copy: bool = False) -> None:
        self.what = f"'{name}'"
        self.value = value
        self.axes = axes
        self.copy = copy
        #: The array that the field reads, if the value was a plain one at even steps or on even cells.
        self.plain: Floats | None = None
        self.on_cells = False
        self._values: Floats | None = None
        self._field: Any = value if isinstance(value, core().Field) else None

    def __call__(self, x: Ends, y: Ends | None) -> Any:
        if self._field is None:
            value = self.value
            if hasattr(value, "gathered") and value.y is not None:
                value = nodes(_spread(value.gathered()), value.x, value.y)
            self._field = self._function(value, x, y) if callable(value) else self._array(value, x, y)
        return self._field

    def _function(self, function: Callable[..., Any], x: Ends, y: Ends | None) -> Any:
        what = f"the function {self.what}"

        def batch(xs: Floats, ys: Floats) -> Floats:
            # The library also looks where a function is not needed, such as inside a shape.
            with np.errstate(all="ignore"):
                values = real_array(function(xs) if y is None else function(xs, ys), f"the result of {what}")
            if values.shape not in ((), xs.shape):
                raise InputError(f"{what} gave the shape {values.shape} for points of the shape {xs.shape}")
            return values if values.ndim else np.full(xs.shape, values)

        return core().Field.of_function(batch, x, y, what)

    def _array(self, value: Any, x: Ends, y: Ends | None) -> Any:
        grid = value if isinstance(value, Grid) else Grid(value)
        if hasattr(grid.values, "dims"):
            grid = _labelled(grid, self.axes, self.what)
        values = real_array(grid.values, self.what)
        if values.ndim != (1 if y is None else 2):
            raise InputError(f"{self.what} has the shape {values.shape}, but the problem is "
                             + ("1D" if y is None else "2D, and needs rows along y and columns along x"))
        xs, falling = _positions(grid.x, values.shape[-1], grid.on_cells, x, self.what)
        values = values[..., ::-1] if falling else values
        ys = np.empty(0)
        if y is not None:
            ys, falling = _positions(grid.y, values.shape[0], grid.on_cells, y, self.what)
            values = values[::-1] if falling else values
        self._values = values.copy() if self.copy else np.ascontiguousarray(values)
        self.plain = self._values if grid.x is None and grid.y is None else None
        self.on_cells = grid.on_cells
        return core().Field.of_array(xs, ys, self._values, grid.on_cells)

    def refill(self, value: Any) -> bool:
        """Copies a new array over the old one, if it is of the same kind. The field then reads that."""
        on_cells = isinstance(value, Grid) and value.on_cells
        if isinstance(value, Grid) and value.x is None and value.y is None:
            value = value.values
        if (self.plain is None or type(value) is not np.ndarray or value.shape != self.plain.shape
                or on_cells != self.on_cells or value.dtype.kind not in "biuf"):
            return False
        self.plain[...] = value
        return True
