from epiweave.study.arrays.plan import Plan


def basic_number(plan: Plan) -> float:
    return float("nan")
