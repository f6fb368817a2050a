"""What DiscoMADS has found, for the closing table and the report."""

from nomadpy.core.problem import Problem
from nomadpy.core.progress import Progress
from nomadpy.output.readable import Section, counted, number, shortened

_MOSTLY = 0.5  # of the calls: so many revealing ones suggest a slope, and no cliff


def cliffs_result(problem: Problem, progress: Progress) -> dict[str, object]:
    if problem.disco is None:
        return {}
    cliffs, best, nearest, distance = progress.diagnostics.cliffs, progress.best, None, None
    if cliffs and cliffs.partners and best:
        nearest = problem.shown(problem.point(cliffs.nearest_pair(best.x)[0].x))
        distance = cliffs.distance(best.x)
    return {
        "revealing_points": len(cliffs.partners) if cliffs else 0,
        "nearest_revealing_point": nearest,
        "revealing_distance": distance,
    }


def cliffs_section(problem: Problem, progress: Progress) -> Section:
    cliffs, best = progress.diagnostics.cliffs, progress.best
    if cliffs is None or best is None:
        return Section("")
    disco = cliffs.disco
    title = "Distance from " + ("failures" if disco.hid_const else "cliffs")
    if not cliffs.partners:
        steep = (
            f"showed a change faster than {disco.limit_rate:g} within {disco.detection_radius:g}"
        )
        return Section(title, notes=[f"No call {'failed' if disco.hid_const else steep}."])
    distance, nearest = cliffs.distance(best.x), cliffs.nearest_pair(best.x)[0]
    values = problem.shown(problem.point(nearest.x))
    place = ", ".join(f"{name} = {x:.6g}" for name, x in zip(problem.names, values, strict=True))
    verdict = "is violated" if cliffs.excludes(best.x) else "is kept"
    rows = [
        ["Revealing", counted(len(cliffs.partners), "point")],
        ["Nearest", shortened(place)],
        ["Distance", f"{number(distance)}; the radius of {disco.exclusion_radius:g} {verdict}"],
    ]
    better = sum(each.feasible and each.f < best.f for each in cliffs.calls)
    if best.feasible and better:
        rows.append(["Excluded", f"{counted(better, 'point')} with a better objective"])
    notes = ["If the outputs are only steep, raise DISCO_MADS_LIMIT_RATE."]
    is_slope = not (best.feasible or disco.hid_const)
    return Section(
        title, (), rows, notes * (is_slope and len(cliffs.partners) > _MOSTLY * len(cliffs.calls))
    )
