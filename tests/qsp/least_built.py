"""The search that closed-form window degrees are held against."""

from dq2mc_ft.qsp.exp_window import build_at_degree


def least_built_degree(window):
    """The least even degree at which the builder succeeds; it may exceed the closed form."""
    fails, builds = 0, window.degree
    while build_at_degree(window, builds) is None:
        assert builds < 4 * window.degree
        fails, builds = builds, 2 * builds
    while builds - fails > 2:
        middle = (fails + builds) // 4 * 2
        if build_at_degree(window, middle) is None:
            fails = middle
        else:
            builds = middle
    return builds
