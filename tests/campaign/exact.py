"""Linear programming in fractions, for small problems."""

import math
from fractions import Fraction


def dot(left, right):
    return sum(a * b for a, b in zip(left, right, strict=True))


def minimize(cost, rows, limits):
    """The least cost @ x with rows @ x <= limits, and an x that attains it.

    The variables are free. The result is (inf, None) if there is no such x, and (-inf, None) if
    the cost falls without end. Floats count as the fractions that they are.
    """
    n, m = len(cost), len(rows)
    # Row i says: basic[i] = table[i][-1] - table[i][:-1] @ nonbasic. Variables 0 to n - 1 are
    # the free ones, n is the artificial one of the first phase, and the slacks follow.
    table = [
        [*map(_exact, row), Fraction(0), _exact(b)] for row, b in zip(rows, limits, strict=True)
    ]
    table.append([*(-_exact(c) for c in cost), Fraction(0), Fraction(0)])
    basic, nonbasic = list(range(n + 1, n + 1 + m)), list(range(n + 1))

    def pivot(i, j):
        factor, table[i][j] = table[i][j], Fraction(1)
        own = table[i] = [entry / factor for entry in table[i]]
        for k, row in enumerate(table):
            if k != i and row[j]:
                factor, row[j] = row[j], Fraction(0)
                table[k] = [a - factor * b if b else a for a, b in zip(row, own, strict=True)]
        basic[i], nonbasic[j] = nonbasic[j], basic[i]

    def descend():
        """Bland's rule on the last row. Return whether it reached a minimum."""
        while entering := [j for j in range(n + 1) if nonbasic[j] >= n and table[-1][j] > 0]:
            j = min(entering, key=nonbasic.__getitem__)
            blocking = [i for i in range(m) if basic[i] >= n and table[i][j] > 0]
            if not blocking:
                return False
            pivot(min(blocking, key=lambda i: (table[i][-1] / table[i][j], basic[i])), j)
        return True

    for j in range(n):
        i = next((i for i in range(m) if basic[i] > n and table[i][j]), None)
        if i is not None:
            pivot(i, j)
    slacks = [i for i in range(m) if basic[i] > n]
    if any(table[i][-1] < 0 for i in slacks):
        for i in slacks:
            table[i][n] = Fraction(-1)
        table.append([Fraction(-(j == n)) for j in range(n + 2)])
        pivot(min(slacks, key=lambda i: table[i][-1]), n)
        descend()
        if table.pop()[-1] > 0:
            return math.inf, None
        if n in basic:
            i = basic.index(n)
            pivot(i, next(j for j in range(n + 1) if table[i][j]))
        for row in table:
            row[nonbasic.index(n)] = Fraction(0)
    if any(nonbasic[j] < n and table[-1][j] for j in range(n + 1)) or not descend():
        return -math.inf, None
    values = {variable: row[-1] for variable, row in zip(basic, table, strict=False)}
    return table[-1][-1], [values.get(j, Fraction(0)) for j in range(n)]


def _exact(number):
    return Fraction(number.item() if hasattr(number, "item") else number)
