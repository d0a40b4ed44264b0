"""What the engine found out about the CPU."""

from typing import TypedDict

from bloscpy._native.binding import lib
from bloscpy._native.calls import listed, text


class CpuInfo(TypedDict):
    features: list[str]
    level: str
    kernels: dict[str, str]


def cpu_info() -> CpuInfo:
    """What the engine found out about the CPU.

    Returns
    -------
    dict
        The CPU's `features`, the SIMD `level` in use, and the `kernels` chosen by operation.

    Examples
    --------
    >>> sorted(bloscpy.cpu_info())
    ['features', 'kernels', 'level']
    """
    operations, kernels = listed(lib.bp_operation_name), listed(lib.bp_operation_kernel)
    return {
        "features": listed(lib.bp_found_feature),
        "level": text(lib.bp_simd_level()),
        "kernels": dict(zip(operations, kernels, strict=True)),
    }
