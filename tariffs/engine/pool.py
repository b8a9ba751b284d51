"""The penalty pool, and sharing by largest remainder."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from customers.values.units import Ints


@dataclass(frozen=True)
class Stake:
    """One customer's hourly penalties and delivered energy under the pool's tariffs."""

    penalty_cents: Ints
    weight_kwh: Ints


@dataclass(frozen=True)
class SharedPool:
    pool_cents: Ints
    total_weight_kwh: Ints
    undistributed_cents: Ints
    # By customer code. An offending customer's weight is zero; credits are negative.
    weight_kwh: dict[str, Ints]
    credit_cents: dict[str, Ints]


def share_pool(stakes: Mapping[str, Stake], count: int) -> SharedPool:
    codes = sorted(stakes)
    penalties = np.array([stakes[code].penalty_cents for code in codes], dtype=np.int64).reshape(-1, count)
    weights = np.array([stakes[code].weight_kwh for code in codes], dtype=np.int64).reshape(-1, count)
    weights *= penalties == 0
    pool_cents, total_weight = penalties.sum(axis=0), weights.sum(axis=0)
    credits = -largest_remainder(pool_cents, np.ascontiguousarray(weights.T)).T
    return SharedPool(
        pool_cents=pool_cents,
        total_weight_kwh=total_weight,
        undistributed_cents=pool_cents * (total_weight == 0),
        weight_kwh=dict(zip(codes, weights, strict=True)),
        credit_cents=dict(zip(codes, credits, strict=True)),
    )


def share_amount(cents: int, weights: Mapping[str, int]) -> dict[str, int]:
    """Share a signed amount by largest remainder on its absolute value. Some weight must be positive."""
    codes = sorted(weights)
    shares = largest_remainder(np.array([abs(cents)]), np.array([[weights[code] for code in codes]]))[0]
    return {code: int(share) if cents > 0 else -int(share) for code, share in zip(codes, shares, strict=True)}


def largest_remainder(cents: Ints, weights: Ints) -> Ints:
    """Share each row's cents by that row's weights. Ties go to the earlier column."""
    total = weights.sum(axis=1)
    cents = cents * (total > 0)
    # Python integers take over where a product could overflow.
    exact = np.int64 if int(cents.max(initial=0)) * int(weights.max(initial=0)) < 2**63 else object
    products = cents.astype(exact)[:, None] * weights.astype(exact, copy=False)
    divisor = np.maximum(total, 1).astype(exact)[:, None]
    whole = products // divisor
    remainder = (products - whole * divisor).astype(np.int64, copy=False)
    shares: Ints = whole.astype(np.int64, copy=False)
    spare = (cents - shares.sum(axis=1))[:, None]
    if not spare.any():
        return shares
    # The smallest remainder that still earns a cent: all above it do, and its ties do in order.
    ranked = np.sort(remainder, axis=1)
    cutoff = np.take_along_axis(ranked, weights.shape[1] - np.maximum(spare, 1), axis=1)
    above, tied = remainder > cutoff, remainder == cutoff
    return shares + (above | (tied & (tied.cumsum(axis=1) <= spare - above.sum(axis=1, keepdims=True))))
