"""Regional means, probabilities of exceedance and simulations, from `variolab fit`."""

from pathlib import Path

import numpy as np
import pandas as pd
import pyogrio
import pyproj
import pytest
import rasterio
import shapely
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from support import sample
from workflows import InProcess

import variolab as vl
from variolab.cli import main
from variolab.report.drawing import draw_map

UTM, CORNER = "EPSG:32631", np.array([500_000, 5_700_000])
BOXES = {"west": (0, 0, 400, 1000), "east": (600, 0, 1000, 500), "=both": (200, 0, 800, 250)}
SPECK = (501, 901, 502, 902)
SUMMARIES = ["mean", "sd", "lower", "upper"]


@pytest.fixture(autouse=True)
def table(elsewhere):
    coords, [values] = sample(50)
    table = pd.DataFrame(CORNER + 100 * coords, columns=["x", "y"]).assign(v=np.exp(values))
    table.to_csv("data.csv", index=False)
    return table


def write_regions(shapes, crs=UTM, path="regions.gpkg"):
    names = [np.array(list(shapes), object)]
    geometry = shapely.to_wkb(list(shapes.values()))
    pyogrio.raw.write(path, geometry, names, ["name"], crs=crs, geometry_type="Unknown")


def boxes(**more):
    return {name: shapely.box(*(box + np.tile(CORNER, 2))) for name, box in (BOXES | more).items()}


def fit(arguments, data=f"data.csv --crs {UTM}"):
    return main(f"fit {data} --value v --model exponential --folds 0 --out out {arguments}".split())


def test_the_files_hold_what_a_predictor_gives(table, saved_figures):
    write_regions(boxes(speck=SPECK))
    options = "--regions regions.gpkg --grid 10 8 --exceed 1 2.5 --simulations 3 --seed 4"
    assert fit(f"{options} --transform log --bounds none 30") == 0
    kriged, regions, simulations = (
        pd.read_csv(f"out/{name}.csv") for name in ("kriging", "regions", "simulations")
    )
    targets = kriged[["x", "y"]].to_numpy()
    assert len(targets) == 4 * 8 + 4 * 4 + 2 * 2 + 1
    predictor = vl.Predictor(
        table[["x", "y"]], table.v, "wls", model="exponential", transform="log", bounds=(None, 30)
    )
    assert_allclose(kriged["exceed_2.5"], 1 - predictor.predict(targets).cdf(2.5), rtol=1e-6)
    assert_allclose(simulations.iloc[:, 2:].T, predictor.simulate(targets, size=3, seed=4), 1e-6)
    assert regions["region"].tolist() == ["west", "east", "'=both", "speck"]
    assert (regions["covered"] == 1).all()
    for shape, (_, row) in zip(boxes(speck=SPECK).values(), regions.iterrows(), strict=True):
        west, south, east, north = shape.bounds
        shares = (np.indices((22, 22)).reshape(2, -1).T + 0.5) / 22
        average = predictor.average([west, south] + shares * [east - west, north - south])
        expected = [getattr(average, name)[0] for name in SUMMARIES]
        assert_allclose(row[SUMMARIES].tolist(), expected, rtol=0.05)
        assert row["exceed_1"] == pytest.approx(1 - average.cdf(1)[0], abs=0.04)
    for name, rows in {
        "kriging": kriged.iloc[:, 4:],
        "simulations": simulations.iloc[:, 2:],
    }.items():
        with rasterio.open(f"out/{name}.tif") as file:
            assert list(file.descriptions) == list(rows)
            assert_allclose(list(file.sample(targets)), rows)
            assert np.isfinite(file.read(1)).sum() == len(targets)
            assert_allclose(file.bounds, [*CORNER, *CORNER + 1000])


def test_means_depend_neither_on_the_map_nor_on_the_system_of_the_regions(table):
    write_regions(boxes())
    assert fit("--regions regions.gpkg --targets data.csv") == 0
    expected = pd.read_csv("out/regions.csv")[SUMMARIES]
    to_degrees = pyproj.Transformer.from_crs(UTM, 4326, always_xy=True).transform
    shapes = {k: shapely.transform(s, to_degrees, interleaved=False) for k, s in boxes().items()}
    write_regions(shapes, "EPSG:4326", "regions.geojson")
    assert fit("--regions regions.geojson --grid 10 8") == 0
    assert len(pd.read_csv("out/kriging.csv")) == 4 * 8 + 4 * 4 + 2 * 2
    assert_allclose(pd.read_csv("out/regions.csv")[SUMMARIES], expected, atol=0.01)


def test_cells_in_degrees_count_by_their_area_across_the_date_line(saved_figures):
    rng = np.random.default_rng(0)
    lon, lat = rng.uniform(160, 200, 80), rng.uniform(0, 80, 80)
    values = lat + rng.normal(0, 0.1, 80)
    pd.DataFrame({"x": lon, "y": lat, "v": values}).to_csv("globe.csv", index=False)
    sides = shapely.MultiPolygon([shapely.box(170, 0, 180, 80), shapely.box(-180, 0, -170, 80)])
    write_regions({"sea": sides}, "EPSG:4326")
    assert fit("--regions regions.gpkg --grid 4 40 --trend 1", "globe.csv --lonlat") == 0
    lats = np.linspace(0, 80, 1000)
    [region] = pd.read_csv("out/regions.csv").itertuples()
    assert mapped() == 160
    assert region.mean == pytest.approx(np.average(lats, weights=np.cos(np.radians(lats))), abs=0.2)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--exceed 3", "`exceed` needs a map"),
        ("--grid 5 --bounds 0 1", r"line "),
        ("--regions data.csv", "no polygon"),
        ("--regions absent.gpkg", "absent.gpkg"),
        ("--regions point.gpkg", "feature 1 is a Point"),
        ("--regions far.gpkg --targets data.csv", "no target lies in a region"),
        ("--grid 1000 --simulations 100", "the limit is 50,000,000"),
    ],
)
def test_refusals_come_before_any_fit(arguments, message, capsys):
    write_regions({"well": shapely.Point(CORNER)}, path="point.gpkg")
    write_regions({"far": shapely.box(0, 0, 1, 1)}, path="far.gpkg")
    assert fit(arguments) != 0
    assert message in capsys.readouterr().err
    assert not Path("out").exists()


def test_a_data_set_writes_the_files_of_the_command(tmp_path):
    write_regions(boxes())
    assert fit("--regions regions.gpkg --grid 10 --exceed 1 --simulations 2 --transform log") == 0
    keys = {"path": "data.csv", "value": "v", "crs": UTM, "transform": "log", "folds": 0}
    keys |= {"regions": "regions.gpkg", "exceed": 1, "simulations": 2, "kriging": {"grid": 10}}
    workflow = InProcess(tmp_path).configure(
        estimators={"plain": {"method": "wls", "model": "exponential"}},
        datasets={"soil": keys | {"estimators": ["plain"]}},
    )
    workflow.run("results/datasets/soil/checks.json")
    for name in ("kriging.csv", "regions.csv", "simulations.csv", "simulations.tif"):
        assert Path("results/datasets/soil", name).read_bytes() == Path("out", name).read_bytes()
    write_regions(boxes(more=(0, 0, 500, 500)))
    assert workflow.pending("results/datasets/soil/checks.json")["krige_dataset"] == 1


def write_globe(lon, lat):
    """Write data whose value is their latitude."""
    rng = np.random.default_rng(0)
    x, y = rng.uniform(*lon, 60), rng.uniform(*lat, 60)
    pd.DataFrame({"x": x, "y": y, "v": y + rng.normal(0, 0.01, 60)}).to_csv("globe.csv")


def write_lattice(xs, ys, more=()):
    rows = [(x, y) for x in xs for y in ys]
    pd.DataFrame([*rows, *more], columns=["x", "y"]).to_csv("targets.csv")


def mapped():
    return len(pd.read_csv("out/kriging.csv"))


def only_region():
    [region] = pd.read_csv("out/regions.csv").itertuples()
    return region


def test_coordinates_on_a_plane_do_not_wrap_round_geojson(table):
    table.assign(x=table.x - CORNER[0], y=table.y - CORNER[1]).to_csv("local.csv")
    write_regions({"plot": shapely.box(10, 10, 80, 80)}, "EPSG:4326", "plot.geojson")
    write_lattice(range(25, 1000, 40), [25, 65])
    assert fit("--regions plot.geojson --targets targets.csv", "local.csv --no-lonlat") == 0
    assert mapped() == 4


def test_targets_on_every_edge_count_in_degrees():
    write_globe((-1, 1), (50, 51))
    write_regions({"county": shapely.box(-0.3, 50, 0.1, 51)}, "EPSG:4326")
    write_lattice([-0.4, -0.3, -0.1, 0.1, 0.2], [50, 51])
    assert fit("--regions regions.gpkg --targets targets.csv", "globe.csv --lonlat") == 0
    assert mapped() == 6


def test_a_region_round_a_pole_is_mapped_up_to_it():
    write_globe((-180, 180), (-90, -65))
    write_regions({"cap": shapely.Point(0, 0).buffer(1.5e6)}, "EPSG:3031")
    assert fit("--regions regions.gpkg --grid 12 30", "globe.csv --lonlat") == 0
    kriged = pd.read_csv("out/kriging.csv")
    assert_allclose(np.unique(kriged.x), np.arange(-165, 180, 30))
    # The edge is at 76.25° south, and a disc's mean radius is two thirds of its own.
    assert only_region().mean == pytest.approx(-90 + 13.75 * 2 / 3, abs=0.4)


def test_a_region_in_a_projection_counts_by_its_area_on_the_ground():
    write_globe((0, 30), (0, 70))
    corners = pyproj.Transformer.from_crs(4326, 3857, always_xy=True).transform([0, 30], [0, 70])
    write_regions({"strip": shapely.box(*np.ravel(corners, "F"))}, "EPSG:3857")
    assert fit("--regions regions.gpkg --grid 3 --trend 1", "globe.csv --lonlat") == 0
    lats = np.linspace(0, 70, 1000)
    expected = np.average(lats, weights=np.cos(np.radians(lats)))
    assert only_region().mean == pytest.approx(expected, abs=0.1)


def write_plane(table, targets):
    """Write data whose value is a covariate that rises by 1 to the east, and `targets` with it."""
    height = (table.x - CORNER[0]) / 1000
    table.assign(h=height, v=height + table.v / 1e4).to_csv("data.csv", index=False)
    rows = pd.DataFrame(CORNER + targets, columns=["x", "y"]).assign(h=targets[:, 0] / 1000)
    rows.to_csv("targets.csv", index=False)
    return "--regions regions.gpkg --targets targets.csv --covariates h"


def test_what_the_covariates_leave_out_is_named(table):
    shapes = {"all": (0, 0, 1000, 1000), "speck": (110, 110, 111, 111), "off": (700, 0, 900, 90)}
    write_regions({name: boxes(one=box)["one"] for name, box in shapes.items()})
    assert fit(write_plane(table, np.mgrid[50:500:100, 25:1000:50].reshape(2, -1).T)) == 0
    regions = pd.read_csv("out/regions.csv")
    assert_allclose(regions["mean"], [0.25, 0.15, np.nan], atol=0.01)
    assert_allclose(regions["covered"], [0.5, 1, 0])
    warnings = Path("out/warnings.txt").read_text()
    assert "(50% of all)" in warnings
    assert "(off) get no mean" in warnings


def test_scattered_targets_count_by_the_area_round_them(table):
    write_regions({"all": boxes(all=(0, 0, 1000, 1000))["all"], "speck": boxes(s=SPECK)["s"]})
    rng = np.random.default_rng(0)
    crowded = np.vstack([rng.uniform(0, 1000, (300, 2)), rng.uniform(0, 100, (300, 2))])
    assert fit(write_plane(table, crowded)) == 0
    assert pd.read_csv("out/regions.csv")["mean"][0] == pytest.approx(0.5, abs=0.02)
    assert "(speck) rest on fewer than 10" in Path("out/warnings.txt").read_text()


def test_each_realization_and_depth_of_the_targets_serves_the_regions():
    rng = np.random.default_rng(0)
    rows = pd.DataFrame(rng.uniform(0, 1000, (80, 3)) + np.append(CORNER, 0), columns=list("xyz"))
    days = np.arange(80) % 2
    values = rows.z + 1000 * days + rng.normal(0, 1, 80)
    rows.assign(day=days, v=values).to_csv("data.csv", index=False)
    x, y, z = np.mgrid[250:1000:500, 250:1000:500, 100:400:200].reshape(3, -1)
    targets = pd.DataFrame({"x": x + CORNER[0], "y": y + CORNER[1], "z": z, "day": 1})
    targets.to_csv("targets.csv", index=False)
    write_regions({"west": boxes()["west"]})
    options = "--coords x y z --realization day --trend 1 --targets targets.csv"
    assert fit(f"--regions regions.gpkg {options}") == 0
    assert_allclose(pd.read_csv("out/regions.csv")["mean"], [np.nan, 1200], atol=2)


def test_the_regions_are_the_one_layer_of_polygons(capsys):
    def add(layer, shape):
        kind = {"layer": layer, "geometry_type": shape.geom_type}
        pyogrio.raw.write("all.gpkg", shapely.to_wkb([shape]), [], [], crs=UTM, **kind)

    add("wells", shapely.Point(CORNER))
    add("farm", boxes()["west"])
    assert fit("--regions all.gpkg --grid 3") == 0
    assert mapped() == 9
    add("fields", boxes()["east"])
    assert fit("--regions all.gpkg --grid 3") != 0
    assert "several layers of polygons (farm, fields)" in capsys.readouterr().err
    assert fit("--regions all.gpkg --regions-sheet fields --grid 2") == 0
    assert mapped() == 4


def test_a_figure_leaves_the_space_between_regions_empty():
    columns = np.array([0.0, 1, 2, 4, 5, 20, 21])
    coords = np.array([(x, y) for x in columns for y in range(12)])
    everywhere = np.ones(len(coords), bool)
    panel = Figure().subplots()
    draw_map(panel, coords, coords[:, 0], everywhere, "viridis", Normalize())
    mesh = panel.collections[-1]
    edges = mesh.get_coordinates()[0, :, 0]
    drawn = ~mesh.get_array().mask[0]
    assert_allclose([edges[:-1][drawn], edges[1:][drawn]], [columns - 0.5, columns + 0.5])


def test_regions_that_must_share_too_few_cells_are_named(monkeypatch):
    monkeypatch.setattr("variolab.analysis.regions._ALL_CELLS", 40)
    write_regions(boxes())
    assert fit("--regions regions.gpkg --grid 5") == 0
    assert "(west, east, =both) have too few targets" in Path("out/warnings.txt").read_text()
