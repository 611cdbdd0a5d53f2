import pandas as pd
import pytest


def logged(start, values, step="1h", header="time,flow", stamp="%Y-%m-%d %H:%M", zone=None):
    times = pd.date_range(start, periods=len(values), freq=step, tz=zone)
    rows = (f"{time.strftime(stamp)},{value}" for time, value in zip(times, values, strict=True))
    return "\n".join([header, *rows]) + "\n"


def test_flow_is_averaged_and_rain_is_summed(read):
    text = logged("2024-01-01", [f"{hour},0.5" for hour in range(24)], header="time,flow,rain")
    assert read(text).frame.iloc[0].to_dict() == {"discharge": 11.5, "rainfall": 12}


def test_an_incomplete_day_is_left_out_and_told(read):
    table = read(logged("2024-01-01", [1] * 30))
    assert list(table.frame.index.day) == [1]
    assert any("1 incomplete day" in note and "2024-01-02" in note for note in table.notes)


def test_rain_needs_more_of_the_day_than_flow_does(read):
    text = logged("2024-01-01", ["1,1"] * 21 + [","] * 3, header="time,flow,rain")
    assert read(text).frame.count().to_dict() == {"discharge": 1, "rainfall": 0}


def test_a_few_hours_alone_are_refused_unless_less_coverage_is_accepted(values, refusal):
    text = logged("2024-01-01", [4] * 12)
    assert "--min-coverage" in refusal(text)
    assert values(text, min_coverage=0.5) == {"2024-01-01": 4}


@pytest.mark.parametrize(
    ("stamp", "options"), [("%Y-%m-%dT%H:%MZ", {}), ("%Y-%m-%d %H:%M", {"file_timezone": "UTC"})]
)
def test_days_are_cut_at_the_stations_midnight(values, stamp, options):
    text = logged("2024-01-01", [0] * 4 + [10] * 24 + [20] * 24, stamp=stamp)
    days = values(text, timezone="America/Porto_Velho", **options)
    assert days == {"2024-01-01": 10, "2024-01-02": 20}


@pytest.mark.parametrize(("day", "hours"), [("2024-10-27", 25), ("2024-03-31", 23)])
def test_a_day_on_which_the_clocks_change_has_all_its_hours(values, day, hours):
    text = logged(day, range(hours), header="time,rain", zone="Europe/Lisbon")
    assert values(text, of="rainfall", timezone="Europe/Lisbon") == {day: sum(range(hours))}


def test_a_daily_value_stamped_in_utc_at_the_stations_midnight_gets_the_stations_date(values):
    text = "time,flow\n2024-01-01T23:00:00Z,5\n"
    assert values(text, timezone="Europe/Madrid") == {"2024-01-02": 5}


def test_a_logger_that_speeds_up_in_a_flood_does_not_inflate_the_mean(values):
    calm = logged("2024-01-01", [10] * 12)
    flood = logged("2024-01-01 12:00", [30] * 144, step="5min", header="")
    assert values(calm + flood) == {"2024-01-01": pytest.approx(20, rel=0.02)}


def test_a_daily_record_that_turns_hourly_keeps_both_parts(values):
    text = logged("2024-01-01 07:00", [1] * 20, step="24h") + logged(
        "2024-01-21", [2] * 48, header=""
    )
    assert list(values(text).values()) == [1] * 20 + [2] * 2


def test_an_observers_rounds_make_a_day_though_they_skip_the_night(values):
    rows = [f"2024-01-0{day},{hour}:00,{hour}" for day in range(1, 6) for hour in (7, 12, 17)]
    days = values("\n".join(["date,time,flow", *rows, "2024-01-06,7:00,7"]))
    assert list(days.values()) == [12] * 5


def test_hour_24_and_twelve_hour_clocks_belong_to_the_date_beside_them(values):
    ending = "\n".join(["data;hora;vazao", *(f"2024-01-01;{hour};3" for hour in range(1, 25))])
    assert values(ending) == {"2024-01-01": 3}
    assert values(logged("2024-01-13", range(24), stamp="%m/%d/%Y %I:%M %p")) == {
        "2024-01-13": 11.5
    }


def test_a_daily_sample_in_an_hourly_table_stands_for_its_day(values):
    cells = [f"1,{'8' if hour % 24 == 9 else ''}" for hour in range(72)]
    text = logged("2024-01-01", cells, header="time,flow,turbidity")
    assert list(values(text, of="turbidity").values()) == [8, 8, 8]
