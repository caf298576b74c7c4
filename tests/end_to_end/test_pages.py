"""The report and the web map, in headless Chromium with the network off."""

import hashlib
import io
import shutil
from pathlib import Path

import numpy as np
import pytest
import shapely
from PIL import Image
from playwright.sync_api import sync_playwright
from pypdf import PdfReader

import parcelrisk
from support import (
    AT,
    CLASS_C,
    HEADER,
    TOWN,
    assert_mentions,
    cli,
    flags,
    footprints,
    frame,
    raster,
    refusal,
    run,
    skip,
    table,
    write,
)

ODD = [
    "<script>alert(1)</script>",
    "{{7*7}}",
    "${x}",
    "=SUM(A1)",
    "$a_b$",
    'O\'Brien "Annex"',
    "</script><!--",
]
PATIENCE_MS = 120_000


@pytest.fixture(scope="module")
def browser():
    if not (path := shutil.which("chromium") or shutil.which("chromium-browser")):
        skip("Chromium is not installed, so the pages are not tested")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def visit(browser):
    """Any console error, dialog or outside request fails the test."""
    page, trouble = browser.new_page(offline=True, viewport={"width": 1300, "height": 800}), []
    page.set_default_timeout(PATIENCE_MS)
    page.on("console", lambda message: message.type == "error" and trouble.append(message.text))
    page.on("pageerror", lambda error: trouble.append(str(error)))
    page.on("dialog", lambda dialog: (trouble.append("a dialog"), dialog.dismiss()))
    page.on(
        "request",
        lambda request: request.url.startswith(("file:", "data:", "blob:")) or trouble.append(request.url),
    )

    def opened(path):
        page.goto(Path(path).resolve().as_uri())
        if Path(path).name == "map.html":
            page.wait_for_function("() => window.parcelrisk")
        return page

    yield opened
    page.close()
    assert trouble == []


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    return parcelrisk.run(TOWN / "study.toml", out=tmp_path_factory.mktemp("town") / "out")


def pixel_of(page, lon, lat, zoom=None):
    move = """([lon, lat, zoom]) => {
        const map = window.parcelrisk.map.closePopup();
        if (zoom) map.setView([lat, lon], zoom, { animate: false });
        const point = map.latLngToContainerPoint([lat, lon]);
        const box = map.getContainer().getBoundingClientRect();
        return [point.x + box.left, point.y + box.top];
    }"""
    return page.evaluate(move, [lon, lat, zoom])


def colour_at(page, place):
    """Once the pictures have loaded and the tiles have faded in."""
    page.wait_for_function("""() => [...document.images].every((image) => image.complete)
        && [...document.querySelectorAll(".leaflet-tile")].every((tile) =>
            tile.classList.contains("leaflet-tile-loaded") && getComputedStyle(tile).opacity === "1")""")
    pixel = page.screenshot(clip={"x": round(place[0]), "y": round(place[1]), "width": 1, "height": 1})
    return "#" + Image.open(io.BytesIO(pixel)).convert("RGB").tobytes().hex()


def search(page, text):
    page.fill("#wanted", text)
    page.press("#wanted", "Enter")
    return page.locator(".leaflet-popup-content").last


def test_a_clicked_parcels_popup_has_its_results(visit, town):
    page = visit(town.folder / "map.html")
    for _, parcel in town.parcels.to_crs(4326).query("buildings > 0").sample(4, random_state=1).iterrows():
        page.mouse.click(*pixel_of(page, *parcel.geometry.point_on_surface().coords[0], zoom=19))
        popup = page.locator(".leaflet-popup-content").last
        assert popup.locator("h2").inner_text() == f"Parcel {parcel['id']}"
        loss = popup.inner_text().split("Expected loss: ")[1].split(" USD")[0]
        assert float(loss.replace(",", "").replace(" million", "e6")) == pytest.approx(
            parcel["loss"], rel=0.005
        )
        shares = [
            float(cell.strip("<% ")) / 100 for cell in popup.locator("td:nth-child(2)").all_inner_texts()
        ]
        assert shares == pytest.approx(list(parcel.filter(regex="^n_") / parcel["buildings"]), abs=0.0051)


def test_layers_and_quantities_switch(visit):
    lots = frame([shapely.box(11.4, 40.4, 11.6, 40.6), shapely.box(10.4, 41.4, 10.6, 41.6)], id=["a", "b"])
    zones = frame([shapely.box(10, 40, 12, 42)], id=["all"])
    run(buildings=table(AT[0.4], AT[0.1]), parcels=lots, zones=zones, out="out", report=True)
    page = visit("out/map.html")
    on_lot, off_lot = pixel_of(page, 11.45, 40.55), pixel_of(page, 11.3, 41.3)
    assert [colour_at(page, on_lot), colour_at(page, off_lot)] == ["#bd0026", "#ffffff"]
    page.select_option("#quantity", "heavy_damage")
    assert_mentions(page.inner_text("#legend"), "Probability of heavy damage", "50% or more", "Not assessed")
    assert colour_at(page, on_lot) == "#993404"
    page.get_by_label("Parcels").uncheck()
    page.get_by_label("Zones", exact=True).check()
    assert colour_at(page, on_lot) == "#d95f0e"
    page.get_by_label("Zones", exact=True).uncheck()
    page.get_by_label("Shaking").check()
    assert "PGA in g" in page.inner_text("#legend")
    assert colour_at(page, on_lot) < colour_at(page, off_lot) < "#ffffff"
    page.get_by_label("Buildings").check()
    assert colour_at(page, pixel_of(page, *AT[0.4])) == "#993404"


def test_search_by_id(visit, town):
    page = visit(town.folder / "map.html")
    assert search(page, " b0007").locator("h2").inner_text() == "Building B0007"
    assert search(page, "old").locator("h2").inner_text() == "Zone Old Town"
    search(page, "nowhere")
    assert "Nothing" in page.inner_text("#matches")


def test_users_text_stays_text(visit):
    buildings = frame([shapely.Point(AT[0.2])] * len(ODD), id=ODD, value=1, **{"class": ODD})
    library = HEADER + "".join(
        f'"{name.replace(chr(34), chr(34) * 2)}",PGA,g,<b>hit,0.2,0.5,1\n' for name in ODD
    )
    title = " ".join(ODD)
    run(
        buildings=buildings,
        library=write("l.csv", library),
        title=title,
        currency="<i>",
        out="out",
        report=True,
    )
    page = visit("out/map.html")
    assert (page.title(), page.inner_text("h1")) == (title, title)
    for text in ODD:
        assert_mentions(
            search(page, text).inner_text(), f"Building {text}", f"Class: {text}", "<b>hit", "<i>"
        )
    page = visit("out/report.html")
    assert (page.title(), page.inner_text("h1")) == (title, title)
    for table_id in ("by_class", "buildings"):
        assert sorted(page.locator(f"#{table_id} td:first-child").all_inner_texts()) == sorted(ODD)


def test_many_footprints_are_drawn_as_points_and_the_map_says_so(visit):
    x, y = np.random.default_rng(0).uniform([[10], [40]], [[12], [42]], (2, 60_001))
    run(buildings=footprints(shapely.box(x, y, x + 1e-4, y + 1e-4)), out="out", format="parquet", report=True)
    page = visit("out/map.html")
    assert page.inner_text("#simplified") == "Simplified. The 60,001 buildings are drawn as points."
    assert search(page, "60001").locator("h2").inner_text() == "Building 60001"


def test_a_map_across_180_degrees_with_a_building_left_out(visit):
    hazard = raster(transform=(1, 0, 179, 0, -1, 42), values=[[0.1, 0.4], [np.nan, 0.4]])
    run(buildings=table((179.9, 41.1), (-179.9, 41.1), (179.9, 40.99)), hazard=hazard, out="out", report=True)
    page = visit("out/map.html")
    assert page.evaluate("window.parcelrisk.map.getZoom()") > 10
    assert colour_at(page, pixel_of(page, 180.1, 41.1)) == "#bd0026"
    assert "Not assessed: the hazard map has no value" in search(page, "b3").inner_text()


def test_a_base_map_is_asked_for_only_on_request(browser):
    run(maps={"basemap": "https://tiles.example.org/{z}/{x}/{y}.png"}, out="out", report=True)
    page, asked = browser.new_page(offline=True), []
    page.set_default_timeout(PATIENCE_MS)
    page.route("https://**/*", lambda route: (asked.append(route.request.url), route.abort()))
    page.goto(Path("out/map.html").resolve().as_uri())
    page.wait_for_function("() => window.parcelrisk && [...document.images].every((image) => image.complete)")
    page.close()
    assert {url.split("/")[2] for url in asked} == {"tiles.example.org"}
    assert "OpenStreetMap" in refusal(maps={"basemap": "no such map"})


def test_the_report_opens_with_the_answer(visit):
    buildings = write(
        "b.csv",
        "class,count,value,occupants_night,lon,lat\nC,1000,1e8,5000,11.5,41.5\nX,12,3.33e6,0,11.5,41.5\n",
    )
    rates = write("q.csv", "quantity,per,minor,major\nfatalities,occupants,0,0.1\ncontents,value,0,0.5\n")
    results = run(buildings=buildings, consequences=rates, currency="EUR", out="out", report=True)
    page = visit("out/report.html")
    assert_mentions(
        " ".join(page.inner_text("#answer").split()),
        "of the 1,000 buildings assessed for damage, about 500 (50%) would be damaged, "
        "and about 83 (8.3%) heavily",
        "about 12 million EUR. That is 12% of a value of 100 million EUR",
        "at night Deaths about 41",
        "Contents 4.1 million EUR",
        "12 could not be assessed: 12 of a type that the library lacks. Their value is 3.3 million EUR",
    )
    checksum = hashlib.sha256(Path(buildings).read_bytes()).hexdigest()
    assert_mentions(page.inner_text("body"), checksum, results.summary["assumptions"][0], '"X"')


def test_the_report_counts_assessed_buildings_that_a_total_lacks(visit):
    buildings = write("b.csv", "class,value,occupants,lon,lat\nW1-HC,1,1,11,41\nW1-HC,,,11,41\nF,1,1,11,41\n")
    function = write("f.csv", "class,measure,units,intensity,loss_ratio\nF,PGA,g,0,0\nF,PGA,g,1,1\n")
    run(buildings=buildings, library=["hazus", function], out="out", report=True)
    answer = visit("out/report.html").inner_text("#answer")
    assert_mentions(answer, "repair leave out 1 ", "damaged buildings leave out 1 ", "people leave out 2 ")


def test_a_parcel_inside_another_and_a_building_in_none_are_seen(visit):
    lots = frame(
        [shapely.box(10.4, 41.4, 10.6, 41.6), shapely.box(10.2, 40.2, 11.8, 41.8)], id=["small", "big"]
    )
    buildings = table(AT[0.1], AT[0.4], (11.95, 41.5))
    run(buildings=buildings, parcels=lots, maps={"formats": "png"}, out="out", report=True)
    sheet = Image.open("out/map-loss_ratio.png").convert("RGB").crop((0, 0, 1300, 1240))
    assert {"fed976", "fd8d3c", "bd0026"} <= {bytes(colour).hex() for _, colour in sheet.getcolors(10**6)}
    page = visit("out/map.html")
    assert [colour_at(page, pixel_of(page, *place)) for place in ((10.45, 41.45), (11.95, 41.5))] == [
        "#fed976",
        "#fd8d3c",
    ]
    assert visit("out/report.html").locator("#parcels td:first-child").all_inner_texts() == ["big", "small"]


def test_the_towns_report_ranks_its_parcels_and_prints(visit, town):
    page = visit(town.folder / "report.html")
    assert page.locator("#parcels td:first-child").all_inner_texts() == list(
        town.parcels.nlargest(15, "loss")["id"]
    )
    assert page.locator("#zones td:first-child").all_inner_texts() == list(
        town.zones.nlargest(8, "loss")["id"]
    )
    assert page.locator(".charts svg").count() == town.buildings["class"].nunique()
    assert page.evaluate("[...document.images].map((image) => image.naturalWidth > 1000)") == [True] * 4
    assert "What was left out" in PdfReader(io.BytesIO(page.pdf(format="A4"))).pages[0].extract_text()


@pytest.mark.parametrize(
    ("columns", "library", "says"),
    [
        ("class", CLASS_C, "cost of repair was not estimated"),
        ("class,value", "class,measure,units,intensity,loss_ratio\nC,PGA,g,0,0\nC,PGA,g,1,1\n", "about 20,"),
        ("class", "class,measure,units,intensity,loss_ratio\nC,PGA,g,0,0\nC,PGA,g,1,1\n", "not estimated"),
        ("class,value", "class,measure,units,state,0.1,0.3\nC,PGA,g,none,1,0\nC,PGA,g,hit,0,1\n", "(50%)"),
    ],
    ids=["no value", "no states", "neither", "a matrix without ratios"],
)
def test_pages_for_studies_that_lack_something(visit, columns, library, says):
    buildings = write("b.csv", f"lon,lat,{columns}\n11.5,41.5,C{',100' * ('value' in columns)}\n")
    run(
        buildings=buildings,
        library=write("l.csv", library),
        parcels=frame([shapely.box(11, 41, 12, 42)], id=["a"]),
        maps={"formats": "png"},
        out="out",
        report=True,
    )
    assert says in " ".join(visit("out/report.html").inner_text("#answer").split())
    assert "Building 1" in search(visit("out/map.html"), "1").inner_text()


def test_a_batchs_index_links_to_each_run(visit):
    for name in ("maps/a <b>.tif", "maps/b.tif"):
        Path("maps").mkdir(exist_ok=True)
        raster(name)
    write("maps/bad.tif", "<script>")
    cli("batch", *flags(hazard="maps", out="out", title=ODD[0]))
    page = visit("out/index.html")
    assert_mentions(page.inner_text("body"), ODD[0], "12,000", "bad.tif is no raster")
    page.wait_for_function("() => [...document.images].filter((image) => image.naturalWidth).length === 2")
    page.get_by_role("link", name="Report").first.click()
    assert "a <b>.tif" in page.inner_text("body")
