"""Seasons, panels and groups, against what an analyst would write in pandas."""

import irls
import numpy as np
import pandas as pd
import pytest
from driver import run
from scipy import ndimage


def rms(x):
    return np.sqrt(np.mean(np.square(x)))


def complete(folder, frame, *flags):
    frame.to_csv(folder / "in.csv", index=False)
    done = run(folder, "complete", "in.csv", "-o", "out.csv", *flags)
    return pd.read_csv(folder / "out.csv"), " ".join(done.stderr.split())


def load(rng, day=24, days=56):
    step = np.arange(days * day)
    shape = np.sin(np.pi * (step % day) / day) ** 4 * (6 + 5 * (step // day % 7 < 5))
    level = 2 * ndimage.gaussian_filter1d(rng.standard_normal(step.size), day)
    return pd.Series(20 + shape + level + 0.1 * rng.standard_normal(step.size))


def walks(rng, units=6, times=40, shared=0.0):
    steps = rng.standard_normal((units, times)) + shared * rng.standard_normal(times)
    return pd.DataFrame(
        {
            "station": np.repeat([f"s{k}" for k in range(units)], times),
            "date": np.tile(pd.date_range("2023-01-01", periods=times).strftime("%F"), units),
            "level": (20 * rng.standard_normal((units, 1)) + steps.cumsum(1)).ravel().round(3),
        }
    )


def with_holes(rng, frame, column="level", share=0.15):
    return frame.assign(**{column: frame[column].mask(rng.random(len(frame)) < share)})


def over_interpolation(filled, given, full):
    lines = given.level.groupby(full.station).transform(
        lambda own: own.interpolate(limit_direction="both")
    )
    holes = given.index[given.level.isna()]
    return rms((filled.level - full.level)[holes]) / rms((lines - full.level)[holes])


def test_a_column_that_counts_the_rows_does_not_choose_the_blend(tmp_path):
    truth = load(np.random.default_rng(3))
    times = pd.date_range("2024-06-03", periods=len(truth), freq="h")
    frame = pd.DataFrame({"time": times, "load": truth.mask(truth.index.isin(range(700, 740)))})
    alone, _ = complete(tmp_path, frame)
    counted, _ = complete(tmp_path, frame.assign(k=truth.index))
    assert rms(counted.load - truth) < 1.2 * rms(alone.load - truth)


@pytest.mark.parametrize("has_dates", [True, False])
def test_a_day_and_a_week_are_found_and_fill_a_long_gap(tmp_path, has_dates):
    truth = load(np.random.default_rng(0))
    holed = truth.mask(truth.index.isin([*range(440, 476), *range(900, 940)]))
    times = pd.date_range("2024-06-03", periods=len(truth), freq="h") if has_dates else truth.index
    filled, told = complete(tmp_path, pd.DataFrame({"time": times, "load": holed}))
    profile = holed.groupby(holed.index % 168).transform("mean")
    by_hand = profile + (holed - profile).interpolate()
    assert rms(filled.load - truth) < 1.1 * rms(by_hand - truth)
    assert ("24 steps (a day) and 168 steps (a week)" if has_dates else "168 steps") in told
    assert "no observed value" not in told


def test_solar_power_is_zero_at_night_in_fills_and_draws():
    rng = np.random.default_rng(1)
    hour = np.arange(24 * 40) % 24
    clouds = np.clip(0.7 + ndimage.gaussian_filter1d(rng.standard_normal(hour.size), 5), 0.1, 1)
    power = pd.Series((np.sin((hour - 6) * np.pi / 12) * clouds * 500).clip(0).round(1))
    times = pd.date_range("2024-05-01", periods=hour.size, freq="h")
    frame = pd.DataFrame({"time": times, "power": power.mask(power.index % 171 < 30)})
    for filled in (irls.complete(frame), *irls.draws(frame, 2)):
        assert (filled.power[(hour <= 6) | (hour >= 18)] == 0).all()
        assert filled.power[hour == 12].min() > 0
    _, low, high = irls.intervals(frame)
    assert (high.power[hour == 0] == 0).all()
    by_day = frame.power.isna() & (power > 0)
    assert power.between(low.power, high.power)[by_day].mean() > 0.8


def test_a_random_walk_has_no_season(tmp_path):
    rng = np.random.default_rng(2)
    frame = with_holes(rng, walks(rng, 1, 600).drop(columns="station"))
    assert "seasons" not in irls.fit(frame).summary["config"]


def test_a_shuffled_unbalanced_panel_keeps_its_order_and_uses_the_other_units(tmp_path):
    rng = np.random.default_rng(3)
    full = walks(rng, 8, shared=2).drop(index=[*range(12), *range(105, 120)])
    given = with_holes(rng, full)
    shuffled = given.sample(frac=1, random_state=0)
    filled, told = complete(tmp_path, shuffled)
    filled.index = shuffled.index
    assert filled.mask(shuffled.isna()).equals(shuffled)
    assert over_interpolation(filled, given, full) < 0.7
    assert "each of the 8 values of station, in the order of date" in told


def test_the_printed_config_of_a_panel_gives_the_same_numbers(tmp_path):
    rng = np.random.default_rng(4)
    with_holes(rng, walks(rng)).to_csv(tmp_path / "in.csv", index=False)
    done = run(tmp_path, "complete", "in.csv", "-o", "a.npy", "--print-config")
    (tmp_path / "config.toml").write_text(done.stdout)
    run(tmp_path, "run", "config.toml", "-o", "b.npy", "--threads", 1)
    assert np.allclose(np.load(tmp_path / "a.npy"), np.load(tmp_path / "b.npy"), atol=1e-6)


def test_a_panel_is_named_by_flags_keywords_or_an_index(tmp_path):
    rng = np.random.default_rng(5)
    full = walks(rng, 30, 12)
    given = with_holes(rng, full)
    # Each unit has times of its own, so that nothing shows the panel.
    when = np.tile(np.arange(12), 30) + np.repeat(rng.random(30), 12)
    odd = pd.DataFrame(
        {"who": full.station.str[1:].astype(int), "when": when, "level": given.level}
    )
    filled, _ = complete(tmp_path, odd, "--id", "who", "--time", "when")
    assert over_interpolation(filled, given, full) < 1.15
    filled = irls.complete(odd, id="who", time="when")
    assert over_interpolation(filled, given, full) < 1.15 and filled.dtypes.equals(odd.dtypes)
    filled = irls.complete(given.set_index(["station", "date"])).reset_index()
    assert over_interpolation(filled, given, full) < 1.15


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--id", "staton"], "staton"),
        (["--id", "level"], "no columns of numbers"),
        (["--time", "station"], "'s0' could not be read"),
        (["--id", "date", "--time", "date"], "both name"),
        (["--id", "note"], "is empty in over"),
    ],
)
def test_columns_that_cannot_have_their_role_are_refused(tmp_path, flags, words):
    frame = walks(np.random.default_rng(0)).assign(note="a")
    frame.loc[:50, "note"] = None
    frame.to_csv(tmp_path / "in.csv", index=False)
    told = run(tmp_path, "complete", "in.csv", "-o", "out.csv", *flags, code=2).stderr
    assert words in " ".join(told.split()) and "in.csv" in told


def test_a_group_of_any_size_helps_beside_a_predictor(tmp_path):
    rng = np.random.default_rng(6)
    subject = rng.permutation(np.repeat(np.arange(2000), 4))
    x = rng.standard_normal(subject.size)
    y = 2 * x + rng.standard_normal(2000)[subject] + 0.1 * rng.standard_normal(x.size)
    full = pd.DataFrame({"subject": [f"S{k}" for k in subject], "x": x, "y": y})
    given = with_holes(rng, full, "y", 0.03)
    filled, told = complete(tmp_path, given)
    assert rms((filled.y - y)[given.y.isna()]) < 0.45 and "the same subject" in told


def test_twenty_large_categories_help_are_filled_and_are_stored(tmp_path):
    rng = np.random.default_rng(7)
    codes = rng.integers(30, size=(3000, 20))
    y = rng.standard_normal((20, 30))[np.arange(20), codes].sum(1) + rng.standard_normal(3000)
    full = pd.DataFrame({f"c{j}": [f"v{k}" for k in codes[:, j]] for j in range(20)}).assign(y=y)
    given = with_holes(rng, full, "y", 0.1)
    given.loc[:4, "c19"] = None
    filled, _ = complete(tmp_path, given, "--model", "m.npz")
    holes = given.y.isna()
    assert rms((filled.y - y)[holes]) < 0.4 * y.std() and filled.c19.isin(full.c19).all()
    run(tmp_path, "predict", "m.npz", "in.csv", "-o", "again.csv")
    assert rms((pd.read_csv(tmp_path / "again.csv").y - y)[holes]) < 0.4 * y.std()


def test_codes_that_are_named_as_a_category_stay_codes(tmp_path):
    rng = np.random.default_rng(8)
    kind = rng.integers(3, size=200)
    size = np.array([0, 8, 4])[kind] + rng.standard_normal(200)
    full = pd.DataFrame({"kind": np.array([10, -20, 30])[kind], "size": size})
    given = with_holes(rng, full, "kind")
    in_python = irls.complete(given, category="kind")
    for filled in (complete(tmp_path, given, "--category", "kind")[0], in_python):
        assert set(filled.kind) == {10, -20, 30} and (filled.kind == full.kind).mean() > 0.97


def test_a_year_and_a_week_fill_half_a_year():
    days = pd.date_range("2015", periods=1460)
    noise = np.random.default_rng(9).standard_normal(1460)
    truth = pd.Series(20 * np.sin(np.arange(1460) / 58.13) + 5 * (days.day_of_week > 4) + noise)
    given = pd.DataFrame({"date": days, "y": truth.mask(truth.index // 180 == 4)})
    assert rms((irls.complete(given).y - truth)[given.y.isna()]) < 1.5


def test_a_unit_that_was_never_measured_is_as_uncertain_as_the_units_differ():
    rng = np.random.default_rng(10)
    full = walks(rng, 30, 30)
    given = with_holes(rng, full)
    given.loc[:89, "level"] = np.nan
    _, low, high = irls.intervals(given)
    widths = (high.level - low.level)[given.level.isna()]
    assert widths.loc[:89].min() > 30 and widths.loc[90:].median() < 10
    assert np.std([table.level[:30].mean() for table in irls.draws(given, 10)]) > 8


def test_a_few_rows_without_a_date_or_a_unit_leave_a_panel_a_panel(tmp_path):
    rng = np.random.default_rng(11)
    full = walks(rng)
    given = with_holes(rng, full)
    known = given.index[given.level.notna()]
    given.loc[known[[5, 60]], "date"] = given.loc[known[[30, 99]], "station"] = None
    filled, told = complete(tmp_path, given)
    assert over_interpolation(filled, given, full) < 1.2 and "6 values of station" in told


def test_what_never_changes_within_a_subject_is_copied():
    rng = np.random.default_rng(12)
    full = pd.DataFrame(rng.standard_normal((400, 3)), columns=["a", "b", "c"])
    full["subject"] = np.repeat([f"S{k}" for k in range(100)], 4)
    full["age"] = np.repeat(rng.integers(20, 80, 100), 4).astype(float)
    given = with_holes(rng, full.assign(age=full.age.mask(full.index % 8 == 1)), "a")
    assert irls.complete(given).age.equals(full.age) and irls.draws(given, 1)[0].age.equals(
        full.age
    )


def sunshine(hours):
    return np.maximum(0, np.sin((np.asarray(hours) - 6) / 12 * np.pi)).round(6)


def test_small_units_beside_large_ones_get_fills_and_intervals_of_their_own_size(tmp_path):
    rng = np.random.default_rng(5)
    full = walks(rng, units=30)
    sizes = np.repeat(np.logspace(0, 4, 30), 40)
    full["level"] = sizes * np.exp(rng.normal(0.02, 0.02, (30, 40)).cumsum(1).ravel())
    given = with_holes(rng, full)
    filled, _ = complete(tmp_path, given, "--interval", 0.9)
    low, high = (pd.read_csv(tmp_path / f"out-{end}.csv").level for end in ("low", "high"))
    for part in (sizes < 10, sizes > 1000):
        cells = part & given.level.isna()
        assert rms((filled.level / full.level - 1)[cells]) < 0.025
        assert ((low <= full.level) & (full.level <= high))[cells].mean() > 0.75
        assert ((high - low) / full.level)[cells].median() < 0.15


def test_the_nights_of_a_panel_are_exactly_zero():
    rng = np.random.default_rng(6)
    times = pd.date_range("2023-01-01", periods=24 * 20, freq="h")
    power = np.outer([3, 50, 2000], sunshine(times.hour)) * rng.uniform(0.7, 1, (3, 480))
    full = pd.DataFrame(
        {"site": np.repeat(list("abc"), 480), "time": np.tile(times, 3), "level": power.ravel()}
    )
    filled = irls.complete(with_holes(rng, full))
    assert (filled.level[full.level == 0] == 0).all()


def test_a_day_is_followed_at_scattered_times(tmp_path):
    rng = np.random.default_rng(7)
    seconds = np.sort(rng.choice(50 * 86400, 1200, replace=False))
    truth = pd.Series(500 * sunshine(seconds / 3600 % 24) * rng.uniform(0.8, 1, 1200))
    holed = truth.mask(truth.index % 200 // 25 == 3)
    times = pd.Timestamp("2023-01-01") + pd.to_timedelta(seconds, unit="s")
    filled, told = complete(tmp_path, pd.DataFrame({"time": times, "power": holed}))
    by_hour = holed.fillna(holed.groupby(times.hour).transform("mean"))
    assert rms(filled.power - truth) < 1.1 * rms(by_hour - truth) and "(a day)" in told


def test_a_short_panel_has_an_honest_error_no_season_and_a_model_that_warns(tmp_path):
    rng = np.random.default_rng(8)
    full = walks(rng, units=400, times=5)
    given = full.assign(level=full.level.mask((full.index % 5 > 0) & (rng.random(2000) < 0.3)))
    filled, told = complete(tmp_path, given, "--model", "m.npz")
    stated = irls.fit(given).summary["column_errors"]
    error = rms((filled.level - full.level)[given.level.isna()])
    assert 0.6 * error < np.ravel(stated)[0] < 1.7 * error and "season" not in told
    assert (
        "does not use the times"
        in run(tmp_path, "predict", "m.npz", "in.csv", "-o", "p.csv").stderr
    )


def test_a_share_of_zero_leaves_the_numbers_alone():
    data = with_holes(np.random.default_rng(9), walks(np.random.default_rng(9))[["level"]])
    operator = {"type": "entries", "data": data.to_numpy().reshape(6, 40).T}
    idle, own = {"preset": "mixture", "share": 0}, {"preset": "series"}
    alone = irls.solve({"operator": operator, "blend": [own]}).x
    assert np.array_equal(irls.solve({"operator": operator, "blend": [idle, own]}).x, alone)
    with pytest.raises(irls.Error, match="needs a share above 0"):
        irls.solve({"operator": operator, "blend": [idle]})


def test_a_series_of_noise_does_not_spoil_its_smooth_neighbour(tmp_path):
    rng = np.random.default_rng(10)
    level = pd.Series(rng.standard_normal(1000).cumsum())
    given = pd.DataFrame({"level": level, "a": rng.random(1000), "b": rng.random(1000)})
    given = given.mask(rng.random(given.shape) < 0.3)
    filled, _ = complete(tmp_path, given.assign(date=pd.date_range("2020", periods=1000)))
    lines = given.level.interpolate(limit_direction="both")
    assert rms(filled.level - level) < 1.25 * rms(lines - level)
