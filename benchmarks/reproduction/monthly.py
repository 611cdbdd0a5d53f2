"""The monthly paper: twelve months from December, by ARIMA and by a network."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from itertools import islice

import numpy as np

from inflowd_models.fitting.outlook import fit_outlook
from inflowd_models.maths.arrays import MEDIAN, Floats
from inflowd_models.outlook.forecasting import issue
from inflowd_models.outlook.methods import ARIMA_MEMORY, LEADS, Scale, by_calendar_month, windows
from inflowd_models.outlook.months import Months, month_number
from reproduction.common import Rivers, print_table

# The paper's year and order for each plant.
PLANTS = {
    "sao_simao": ("São Simão", 1967, (1, 0, 0)),
    "emborcacao": ("Emborcação", 1974, (1, 0, 0)),
    "furnas": ("Furnas", 1976, (2, 0, 0)),
    "itumbiara": ("Itumbiara", 1987, (1, 0, 0)),
    "marimbondo": ("Marimbondo", 1976, (1, 0, 1)),
}
# Its MSE, MAD, and mean and maximum relative error: for the ARIMA, then for the network.
PUBLISHED = {
    "sao_simao": ((1.3e5, 239.0, 10.7, 28.8), (5.1e5, 511.3, 17.3, 43.2)),
    "emborcacao": ((4.1e4, 161.9, 35.7, 108.4), (5.2e4, 171.2, 32.0, 69.3)),
    "furnas": ((2.3e5, 411.6, 38.0, 84.7), (1.6e5, 327.7, 31.2, 76.7)),
    "itumbiara": ((1.3e5, 263.0, 19.0, 42.9), (1.2e5, 254.7, 20.2, 40.9)),
    "marimbondo": ((7.8e5, 746.0, 34.9, 71.6), (8.3e5, 790.9, 35.9, 57.9)),
}
SEEDS = 5
TOLERANCE, MOST_EPOCHS = 0.01, 2000
# From the months up to a December, the twelve that follow.
Forecaster = Callable[[Months], Floats]


def december_before(year: int) -> int:
    return month_number(f"{year}-01") - 1


def paper_scale(past: Months) -> Scale:
    table = by_calendar_month(past)
    return Scale(np.nanmean(table, axis=0).tolist(), np.nanstd(table, axis=0, ddof=1).tolist())


def paper_arima(past: Months, orders: Sequence[Sequence[int]]) -> tuple[Forecaster, list[int]]:
    from inflowd_models.training.box_jenkins import choose_arima

    scale = paper_scale(past)
    arima = choose_arima(scale.scores(past.flows, past.numbers), orders)

    def forecaster(known: Months) -> Floats:
        scores = arima.forecast(windows(scale, known, known.numbers[-1:], ARIMA_MEMORY), LEADS)
        return scale.flows(scores[0], known.numbers[-1] + np.arange(1, LEADS + 1))

    return forecaster, arima.order


def paper_network(past: Months, seed: int) -> Forecaster:
    """One calendar year to the next, by (12, 100, 50, 12) at a rate of 0.75, to the tolerance."""
    from inflowd_models.training.monthly import back_propagate, monthly_network

    top, random = past.flows.max(), np.random.default_rng(seed)
    years, network = by_calendar_month(past) / top, monthly_network((100, 50))
    weights = network.starting_weights(random)
    epochs = back_propagate(network, weights, years[:-1], years[1:], 0.75, random)
    for weights in islice(epochs, MOST_EPOCHS):
        if np.square(network.outputs(weights, years[:-1]) - years[1:]).mean() <= TOLERANCE:
            break
    return lambda known: network.outputs(weights, known.flows[None, -LEADS:] / top)[0] * top


def errors_of(observed: Floats, forecast: Floats) -> Floats:
    """MSE, MAD, and the mean and maximum relative error in per cent."""
    errors = np.abs(forecast - observed)
    relative = 100 * errors / observed
    return np.array([np.square(errors).mean(), errors.mean(), relative.mean(), relative.max()])


def five_plants(rivers: Rivers) -> None:
    from inflowd_models.training.monthly import ORDERS

    def rows() -> Iterator[list[str]]:
        for plant, (title, year, order) in PLANTS.items():
            series, end = rivers.months(plant), december_before(year)
            past, observed = series.through(end), series.at(end + np.arange(1, LEADS + 1))
            by_seed = [errors_of(observed, paper_network(past, s)(past)) for s in range(SEEDS)]
            ours = errors_of(observed, paper_arima(past, [order])[0](past)), np.mean(by_seed, 0)
            chosen = tuple(paper_arima(past, ORDERS[:5])[1])
            labels = [[f"{title} {year}", f"ARIMA{order}"], ["", "network"]]
            for label, theirs, own, last in zip(
                labels, PUBLISHED[plant], ours, (chosen, ""), strict=True
            ):
                units, patterns = (1000, 1, 1, 1), (".0f", ".0f", ".1f", ".0f")
                figures = zip(theirs, own, units, patterns, strict=True)
                yield [*label, *(f"{a / u:{p}} / {b / u:{p}}" for a, b, u, p in figures), str(last)]

    print("Each cell is the paper's figure / ours.\n")
    scores = ["MSE, thousands", "MAD", "Mean relative error, %", "Maximum, %"]
    print_table(["Plant, year", "Model", *scores, "Our order by BIC"], rows())


def thirty_years(rivers: Rivers) -> None:
    """1994 to 2023, each year from the December before it, with models refitted every ten."""

    def rows() -> Iterator[list[str]]:
        for plant, (title, _, order) in PLANTS.items():
            series, found = rivers.months(plant), defaultdict(list)
            for year in range(1994, 2024):
                end = december_before(year)
                past, observed = series.through(end), series.at(end + np.arange(1, LEADS + 1))
                if year % 10 == 4:
                    usual, outlook = np.array(paper_scale(past).centre), fit_outlook(past)
                    arima = paper_arima(past, [order])[0]
                    networks = [paper_network(past, seed) for seed in range(SEEDS)]
                made = issue(outlook, past, end)
                forecasts = [[usual], [arima(past)], [network(past) for network in networks]]
                forecasts += [[quantiles[:, MEDIAN]] for quantiles in made.quantiles.values()]
                for column, by_seed in enumerate(forecasts):
                    found[column] += [errors_of(observed, own) for own in by_seed]
            means = [np.mean(own, axis=0) for own in found.values()]
            yield [title, *(f"{mean[2]:.1f} / {mean[1]:.0f}" for mean in means)]

    print("Each cell is the mean relative error in % / MAD in m³/s.\n")
    theirs = ["Monthly means", "Paper's ARIMA", "Paper's network"]
    print_table(["Plant", *theirs, "monthly_climatology", "monthly_arima", "monthly_mlp"], rows())
