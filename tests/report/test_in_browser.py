import numpy as np
import pandas as pd
import pytest

import afframe
from afframe.plugin import Registry
from afframe.report import write_analysis_report
from tests.render.support import ball, where
from tests.report.support import MARKUP, at_rest, drag, opened

# The first class's vermilion, under the view's light.
SPOT = (190, 84, 0)


@pytest.fixture(scope="module")
def spot_on_the_left(tmp_path_factory):
    """A report whose map is one spot on the patient's left, a little to the front and up."""
    recording = afframe.Recording(np.eye(1, 100), channels=[MARKUP], positions=[(19, -19, 13)])
    result = afframe.Result(pd.DataFrame({MARKUP: [MARKUP]}, [MARKUP]), {MARKUP: MARKUP})
    path = tmp_path_factory.mktemp("spot") / "report.html"
    analysis = afframe.Analysis(recording, afframe.Activations({MARKUP: [20]}), {MARKUP: result})
    write_analysis_report(path, {MARKUP: analysis}, Registry(), mesh=ball())
    return path


@pytest.mark.parametrize("width", [1280, 400])
def test_a_report_is_silent_offline_and_no_wider_than_the_screen(browser, outcome, width):
    with opened(browser, outcome.folder / "report.html", width) as (page, complaints):
        before = at_rest(page)
        drag(page, 60)
        assert np.mean(at_rest(page) != before) > 0.1
        page.evaluate("document.querySelectorAll('details').forEach((part) => { part.open = true; })")
        page.locator("canvas[data-drawn='2']").nth(1).wait_for()
        assert page.evaluate("document.documentElement.scrollWidth") == width
        assert page.evaluate("[...document.images].every((image) => image.naturalWidth > 0)")
        assert page.locator(".case > summary").nth(1).text_content().startswith(MARKUP)
        assert not complaints


def test_the_slider_and_the_list_change_the_picture(browser, outcome):
    with opened(browser, outcome.folder / "report.html") as (page, complaints):
        first = at_rest(page)
        page.locator("input[type=range]").first.fill("25")
        later = at_rest(page)
        assert page.locator("output").first.text_content() == "200 ms"
        page.locator("select").first.select_option(label="test-vest · sideways: Dominant frequency (Hz)")
        assert np.mean(first != later) > 0.1 and np.mean(later != at_rest(page)) > 0.1
        assert page.locator(".turntable .legend div").first.text_content() == "Dominant frequency (Hz)"
        assert not complaints


def test_the_patients_left_is_on_the_correct_side_and_follows_the_pointer(browser, spot_on_the_left):
    with opened(browser, spot_on_the_left) as (page, _):
        places = {}
        at_rest(page)
        for view in ("PA", "roof", "left", "AP"):
            page.get_by_role("button", name=view, exact=True).click()
            places[view] = where(at_rest(page), SPOT, 45)
        assert places["PA"] is None
        assert places["AP"][0] > 0.7 and places["AP"][1] < 0.4
        assert places["roof"][0] > 0.7 and places["roof"][1] > 0.7
        assert places["left"][0] < 0.3
        drag(page, -100)
        assert where(at_rest(page), SPOT, 45)[0] == pytest.approx(0.5, abs=0.05)


def test_markup_in_every_name_stays_text(browser, spot_on_the_left):
    with opened(browser, spot_on_the_left) as (page, complaints):
        at_rest(page)
        for selector in ("summary", ".strip-title b", "option", ".turntable .legend span", "td"):
            assert MARKUP in page.locator(selector).first.text_content(), selector
        assert page.locator("img[src=x]").count() == 0
        assert not complaints
