"""All counts are simulated, on a grid of six by six regions."""

import numpy as np
import pytest

from benchmarks.clusters import new_signals, scanner
from estimators.outbreaks.clusters import DAILY_LOOKS, Replay, find_clusters
from estimators.outbreaks.scan import FIRST_WEEKS, WINDOW, Cluster
from estimators.outbreaks.zones import nearest_zones, sibling_zones
from estimators.refusals import NotEstimable
from monitor.sources.boundaries import centres
from monitor.sources.formats.geojson import Feature

GRID = np.array([(x, y) for x in range(6) for y in range(6)], dtype=float)
ZONES = nearest_zones(GRID)
CORNER = [0, 1, 6, 7]


@pytest.fixture
def counts():
    return np.random.default_rng(1).poisson(4, (36, 130)).astype(float)


def alerts(counts, zones=ZONES, **settings):
    return [cluster for cluster in find_clusters(counts, zones, **settings) if cluster.chance <= 0.02]


def members(zones):
    return [list(np.flatnonzero(row)) for row in zones.members.toarray()]


def test_a_cluster_names_its_regions_by_excess_with_its_weeks_count_and_expectation(counts):
    counts[CORNER, -2:] = [[12], [20], [14], [16]]
    [cluster] = alerts(counts)
    assert cluster.regions[:4] == (1, 7, 6, 0)
    assert cluster.weeks == 2
    assert cluster.count == counts[list(cluster.regions), -2:].sum()
    assert 32 < cluster.expected < 45  # among so few regions, the outbreak raises the shared factor


def test_two_outbreaks_far_apart_are_disjoint_clusters(counts):
    counts[[0, 1, 34, 35], -1] += 25
    first, second = alerts(counts)
    assert sorted([sorted(first.regions), sorted(second.regions)]) == [[0, 1], [34, 35]]


def test_one_region_alone_is_no_cluster(counts):
    counts[14, -1] += 100
    assert alerts(counts) == []


def test_a_rise_that_all_regions_share_is_no_cluster(counts):
    counts[:, -4:] = np.random.default_rng(2).poisson(12, (36, 4))
    assert alerts(counts) == []


def test_siblings_are_scanned_without_centroids(counts):
    counts[[0, 4, 8], -2:] += 10
    [cluster] = alerts(counts, sibling_zones([region % 4 for region in range(36)]))
    assert set(cluster.regions[:3]) == {0, 4, 8}


def test_regions_that_report_late_do_not_make_the_others_a_cluster(counts):
    counts *= 3
    counts[12:, -2:] = np.nan
    assert alerts(counts) == []


def test_a_usual_count_is_a_cluster_where_little_has_been_seen(counts):
    share = np.ones_like(counts)
    share[CORNER, -2:] = 0.15
    counts[CORNER, -2:] = 5
    [cluster] = alerts(counts, share=share)
    assert set(CORNER) <= set(cluster.regions)


def test_regions_that_have_just_begun_to_report_are_no_cluster(counts):
    counts[CORNER] *= 10
    counts[CORNER, :-8] = np.nan
    assert alerts(counts) == []


def test_confirmed_outbreaks_do_not_raise_the_threshold(counts):
    confirmed = np.zeros(counts.shape, dtype=bool)
    confirmed[30:, 30:110:10] = True
    counts[confirmed] += 40
    counts[CORNER, -1] += 12
    assert alerts(counts) == []
    assert len(alerts(counts, left_out=confirmed)) == 1


def test_too_short_a_past_is_refused_with_the_weeks_needed(counts):
    with pytest.raises(NotEstimable, match="75 weeks, and 76 are needed"):
        find_clusters(counts[:, :75], ZONES)


def test_the_shortest_past_allowed_can_reach_the_rate(counts):
    counts[CORNER, -1] += 20
    assert len(alerts(counts[:, -76:])) == 1


def test_weeks_without_reports_do_not_count_as_a_past(counts):
    counts[:, :90] = np.nan
    with pytest.raises(NotEstimable, match="40 weeks"):
        find_clusters(counts, ZONES)


def test_regions_without_neighbours_are_refused(counts):
    with pytest.raises(NotEstimable, match="neighbour"):
        find_clusters(counts, sibling_zones([*range(30), *[None] * 6]))


def test_a_disease_without_cases_has_no_clusters():
    assert find_clusters(np.zeros((36, 130)), ZONES) == []


def test_a_region_without_a_centroid_is_in_no_zone():
    assert members(nearest_zones([[0, 0], [np.nan, np.nan], [1, 1]])) == [[0, 2]]


def test_neighbours_are_found_across_the_date_line():
    points = [Feature({}, [np.array([[longitude, 0.0]])]) for longitude in (179, -179, 170, 168)]
    pairs = members(nearest_zones(list(centres(points, dict(enumerate("ABCD"))).values())))
    assert [0, 1] in pairs


def test_a_cluster_that_goes_on_is_one_past_signal():
    weeks = [[]] * 5 + [[Cluster((0, 1), 1, 9, 1, 8.0)], [Cluster((1, 2), 2, 9, 1, 9.0)]] + [[]] * 95
    replay = Replay.of(weeks, 3)
    assert replay.chance(5) == 2 / 100
    assert replay.chance(10) == 1 / 100


def scanned(counts):
    clusters = scanner(counts, ZONES)
    return [clusters(counts[:, :end]) for end in range(FIRST_WEEKS + WINDOW, counts.shape[1] + 1)]


def test_the_benchmarks_shortcut_gives_the_same_chance(counts):
    counts[CORNER, -1] += 5
    weeks = scanned(counts)
    cluster = find_clusters(counts, ZONES, rate=0.9)[0]
    assert cluster.score == pytest.approx(weeks[-1][0].score)
    assert cluster.chance == Replay.of(weeks[:-WINDOW], 36).chance(cluster.score)


def test_daily_scans_signal_about_as_much_more_often_as_is_allowed_for():
    days = np.random.default_rng(3).poisson(0.5, (36, 7 * 601)).astype(float)
    by_weekday = [scanned(days[:, day : day + 7 * 600].reshape(36, -1, 7).sum(axis=2)) for day in range(7)]
    by_weekday = [[[(each.score, each.regions) for each in week] for week in weeks] for weeks in by_weekday]
    threshold = np.quantile([week[0][0] if week else 0 for week in by_weekday[0]], 0.97)
    weekly = np.mean([len(new_signals(weeks, threshold)) for weeks in by_weekday])
    strongest = [
        sorted((each for day in week for each in day), reverse=True)[:1] for week in zip(*by_weekday, strict=True)
    ]
    assert len(new_signals(strongest, threshold)) / weekly == pytest.approx(DAILY_LOOKS, rel=0.2)
