from . import FOUR


def candidates(p, i, j):
    for down, right in FOUR:
        a = (i + down) % p.rows if p.boundary == "torus" else i + down
        b = (j + right) % p.columns if p.boundary != "rectangle" else j + right
        if 0 <= a < p.rows and 0 <= b < p.columns:
            yield a, b
        elif p.beyond_wall == "clamped":
            yield i, j


def step(p, N, P):
    kept, groups = [{}, {}], [{patch: [] for patch in N} for _ in range(2)]
    for patch in N:
        K = p.capacity if isinstance(p.capacity, float) else p.capacity[patch]
        prey, predators = N[patch], P[patch]
        R = p.attack / (prey + p.saturation)
        n = max(0, prey + p.growth * prey * (1 - prey / K) - prey * predators * R)
        m = max(0, predators - p.predator_death * predators + p.enhancement * predators * R)
        near = list(candidates(p, *patch)) or [patch]
        goals = [min(near, key=lambda s: N[s] + P[s]), max(near, key=N.get)]
        for s, amount, limit in [(0, n, K * p.prey_tolerance), (1, m, n * p.predator_tolerance)]:
            kept[s][patch] = min(amount, limit)
            if amount > limit:
                groups[s][goals[s]].append(amount - limit)
    counted = slice(None) if p.arrivals == "add" else slice(-1, None)
    return [{patch: kept[s][patch] + sum(groups[s][patch][counted]) for patch in N} for s in (0, 1)]


def run(p, steps, seed):
    N = {(i, j): 0.0 for i in range(p.rows) for j in range(p.columns)}
    P = dict(N)
    N[p.rows // 2, p.columns // 2] = p.initial_prey
    P[p.rows // 2, p.columns // 2] = p.initial_predators
    series = []
    for _ in range(steps):
        N, P = step(p, N, P)
        series.append([sum(N.values()), sum(P.values())])
    return series
