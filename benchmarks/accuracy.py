"""Each paper's measures of accuracy, in its own setting, as a report measures them from the events."""

import tempfile

import workloads

# RTGEN's section 6.4, at 100,000 vertices; GenCAT's table 9, at 2^20 edges.
RTGEN = {
    "snapshots": 5,
    "vertices": 100_000,
    "degree": {"law": "gaussian", "mean": {"start": 30, "step": 10}, "sd": 2},
    "communities": {"branching": 2, "height": 2, "decay": 4},
}
GENCAT = {
    "vertices": 2**16,
    "edges": 2**20,
    "classes": 6,
    "degree": {"law": "power", "min": 4, "max": 1000},
    "preference_mean": {"diagonal": 0.6, "rest": 0.08},
    "preference_deviation": {"diagonal": [0.2, 0.2, 0.25, 0.25, 0.3, 0.3], "rest": 0.05},
}


def accuracy():
    import graphreel

    def measured(source, **keys):
        stream = graphreel.open(source, **keys)
        with tempfile.TemporaryDirectory() as folder:
            figures = graphreel.report(stream, f"{folder}/report.html").streams[0]
        sum(map(len, stream))
        return figures, stream.measures

    rtgen, _ = measured("million", set={"rtgen": RTGEN})
    gencat, own = measured("core-and-border", set={"gencat": GENCAT})
    cdm, counts = measured("rush-hours", set=workloads.paper_cdm())
    tsgraph, _ = measured("parcels")
    rows = [
        ("RTGEN", "eps_d", rtgen["eps_d"], "only in its figure 10"),
        ("RTGEN", "eps_c", rtgen["eps_c"], "only in its figure 11"),
        ("GenCAT", "degree MAPE", own["degree_mape"], "5e-04"),
        ("GenCAT", "MSE of M", gencat["classes"]["mse_mean"], "9e-05"),
        ("GenCAT", "MSE of D", gencat["classes"]["mse_deviation"], "2.0e-03"),
        ("CDM", "ticks off the curve", cdm["intervals"]["ticks_off_curve"], "0, by construction"),
        ("CDM", "edges / equation 7", counts["edges"] / counts["expected_edges"], "1, for exponential durations"),
        ("TS-graphs", "Insertion Quality Score", tsgraph["patterns"]["iqs"], "defines it; 1 is best"),
    ]
    for model, measure, ours, theirs in rows:
        print(f"{model:<10}{measure:<25}{ours:>9.2g}   the paper: {theirs}")
    print("EGG's paper gives no figure of accuracy")
