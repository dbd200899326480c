"""The portfolios that superhedge a call under transaction costs, on a binomial tree.

A portfolio is (cash, shares). Going back in time, each node intersects the sets of its successors
and adds its solvency cone (Löhne and Rudloff, "An algorithm for calculating the set of
superhedging portfolios in markets with transaction costs").
"""

import math

import pyomo_setopt as so

SPOT = STRIKE = 100
VOLATILITY = 0.2  # over the option's life


def hedges(periods, fee=0.005):
    """The set at the root. The call is settled by delivery, and cash earns no interest."""
    up = math.exp(VOLATILITY / periods**0.5)

    def price(time, ups):
        return SPOT * up ** (2 * ups - time)

    def solvent(time, ups):
        """What can be traded into nothing worse than an empty portfolio."""
        ask, bid = price(time, ups) * (1 + fee), price(time, ups) * (1 - fee)
        return so.Cone.from_rays([[ask, -1], [-bid, 1], [1, 0]])

    owed = [[-STRIKE, 1] if price(periods, k) > STRIKE else [0, 0] for k in range(periods + 1)]
    sets = [
        so.Polyhedron.from_points([claim]) + solvent(periods, k) for k, claim in enumerate(owed)
    ]
    for time in reversed(range(periods)):
        sets = [(sets[k] & sets[k + 1]) + solvent(time, k) for k in range(time + 1)]
    return sets[0]


def ask_price(portfolios):
    """The least cash that superhedges without a share to start with."""
    return -(portfolios & so.Polyhedron.from_inequalities(None, None, [[0, 1]], [0])).support(
        [-1, 0]
    )


if __name__ == "__main__":
    ax = None
    for fee in (0.02, 0.005, 0.001):
        portfolios = hedges(25, fee)
        print(f"at a fee of {fee:.1%} the call costs {ask_price(portfolios):.4f}")
        worth = portfolios.image([[0, 1], [1, SPOT]]) & so.Polyhedron.box([-0.5, 0], [1.5, 18])
        ax = worth.plot(ax, label=f"fee {fee:.1%}", alpha=0.15)
    ax.set(xlabel="shares", ylabel="value at the mid price", title="portfolios that superhedge")
    ax.legend(loc="upper center")
    ax.figure.set_size_inches(5.5, 3.6)
    ax.figure.savefig("superhedging.png")
