"""A Monte Carlo model of a warehouse: ten years of random daily demand, and late deliveries."""

import random

DAYS, DAILY_DEMAND = 3650, 20.0
ORDER_COST, HOLDING_COST = 100.0, 0.1  # for an order; for a unit and a day


def simulate(reorder_at, order_size, seed):
    rng = random.Random(seed)
    stock, arrivals = reorder_at + order_size * rng.random(), []
    cost = demanded = sold = 0.0
    for day in range(DAYS):
        stock += order_size * arrivals.count(day)
        arrivals = [due for due in arrivals if due > day]
        demand = rng.expovariate(1 / DAILY_DEMAND)
        sale = min(demand, stock)
        stock, demanded, sold = stock - sale, demanded + demand, sold + sale
        if stock + order_size * len(arrivals) <= reorder_at:
            arrivals.append(day + rng.randint(2, 8))
            cost += ORDER_COST
        cost += HOLDING_COST * stock
    return {"daily_cost": cost / DAYS, "served": sold / demanded}
