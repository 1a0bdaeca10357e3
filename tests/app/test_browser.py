"""The page in real Chromium. Every visit fails on a console error, or a request to another host."""

import os
import re
from pathlib import Path

import pandas as pd
import pytest
from browsing import (
    APP,
    chromium_path,
    enter,
    launch,
    point_on_map,
    press,
    served,
    solara_run,
    visit,
)
from playwright.sync_api import expect, sync_playwright

from undecided_mesa import UndecidedModel
from undecided_mesa.app.drawings import outcome_words

pytestmark = pytest.mark.xdist_group("browser")
expect.set_options(timeout=60_000)


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        if not chromium_path(playwright) and not os.environ.get("CI"):
            pytest.skip("needs Chromium: install it, or run `playwright install chromium`")
        yield launch(playwright)


@pytest.fixture(scope="module")
def address(browser):
    # Solara would take its address from HOST, and could not listen on this one.
    with served(APP, HOST="not an address") as address:
        yield address


@pytest.fixture
def page(browser, address):
    with visit(browser, address) as page:
        yield page


def outcome(page):
    return page.locator(".undecided-outcome")


def words_after(steps=None, **parameters):
    model = UndecidedModel(**parameters)
    while model.running and model.steps != steps:
        model.step()
    return outcome_words(model)


def upload(page, field, name, content):
    file = {"name": name, "mimeType": "text/plain", "buffer": content}
    page.locator(f"[data-field={field}] input[type=file]").set_input_files(file)


def test_a_run_plays_to_its_outcome_and_resets(page):
    press(page, "Play")
    expect(outcome(page)).to_have_text(words_after(rng=1))
    expect(page.get_by_role("button", name="Play")).to_be_disabled()
    press(page, "Reset")
    press(page, "Step")
    expect(outcome(page)).to_have_text(words_after(1, rng=1))


def test_a_slow_preset_pauses_and_goes_on(page):
    page.get_by_text("Slow split").click()
    expect(outcome(page)).to_have_text(re.compile(r"Step \d\d"))
    press(page, "Pause")
    page.wait_for_timeout(1000)  # for the frame under way
    paused = outcome(page).inner_text()
    page.wait_for_timeout(700)
    assert outcome(page).inner_text() == paused
    press(page, "Play")
    expect(outcome(page)).not_to_have_text(paused)


def test_a_changed_parameter_makes_a_new_run_and_a_bad_one_gets_a_message(page):
    enter(page, "p_undecided", "30%")
    expect(outcome(page)).to_have_text(words_after(0, rng=1, p_undecided=0.3))
    enter(page, "threshold", "4")
    message = page.locator("[data-field=threshold] .message")
    expect(message).to_contain_text("must be below “Strongest conviction”")
    enter(page, "max_conviction", "5")
    expect(message).to_have_count(0)
    press(page, "Step")
    given = {"p_undecided": 0.3, "threshold": 4, "max_conviction": 5}
    expect(outcome(page)).to_have_text(words_after(1, rng=1, **given))


def test_the_theory_overlays_a_run_unless_it_has_a_network(page):
    press(page, "Show theory")
    press(page, "Step")
    expect(page.locator("svg.shares .theory").first).to_have_attribute(
        "points", re.compile(r". \d")
    )
    enter(page, "network", "ring")
    expect(page.locator(".theory-words")).to_contain_text("cannot take network")
    expect(page.locator("svg.shares .theory")).to_have_count(0)


def test_uploads(page):
    message = page.locator("[data-field=network] .message")
    for content, fault in [
        (b"\x89PNG\r\n\x1a\n\0", "bad.csv"),
        (b"", "empty"),
        (b"1 2\n" * 2**21, "MB"),
    ]:
        upload(page, "network", "bad.csv", content)
        expect(message).to_contain_text(fault)
    name = "<img src=x onerror=alert(1)>"
    upload(page, "network", "good.csv", f"source,target\n{name},bo\nbo,cy\ncy,di\n".encode())
    expect(page.locator("[data-field=network] .hint")).to_contain_text("4 nodes, 3 edges")
    expect(message).to_have_count(0)
    expect(page.locator("svg.network title")).to_have_text([name, "bo", "cy", "di"])
    expect(page.locator(".code").first).to_contain_text("read_network('good.csv')")


def test_a_click_on_the_map_replays_a_run_of_that_cell(page, undecided):
    enter(page, "n_agents", "300")
    expect(page.locator(".code").first).to_contain_text("n_agents=300")
    press(page, "Compute")
    expect(page.locator(".map-status")).to_have_text(re.compile(r"([2-9]|\d\d) of 100"))
    press(page, "Cancel")
    expect(page.locator(".map-status")).to_have_text(re.compile(r"Runs a cell: \d\d?\."))

    page.mouse.click(*point_on_map(page, 0.8, 0.54))
    expect(page.get_by_role("tooltip")).to_contain_text("P₀ = 0.8, Δ = 0.54")
    expect(page.locator(".replay")).to_contain_text("Replaying")
    seed = int(page.locator("[data-field=seed] input").input_value())

    with page.expect_download() as download:
        press(page, "cells.csv")
    command = page.locator(".code").last.inner_text()
    assert undecided(command.removeprefix("undecided"), "--keep-runs", "--out", "map")[0] == 0
    assert Path(download.value.path()).read_bytes() == Path("map/cells.csv").read_bytes()

    runs = pd.read_csv("map/runs.csv").query("p_undecided == 0.8 and delta == 0.54")
    [run] = runs[runs.seed == seed].itertuples()
    ending = re.compile(f"{run.outcome}.*, after {run.steps} steps", re.IGNORECASE)
    expect(outcome(page)).to_have_text(ending)


def test_two_visitors_are_kept_apart(browser, address, page):
    with visit(browser, address) as other:
        enter(other, "p_undecided", "0.2")
        press(other, "Play")
        expect(outcome(other)).to_have_text(words_after(rng=1, p_undecided=0.2))
    press(page, "Step")
    expect(outcome(page)).to_have_text(words_after(1, rng=1))


def test_solara_run_serves_the_page(browser):
    with served(solara_run("undecided_mesa.app")) as address, visit(browser, address) as page:
        expect(outcome(page)).to_have_text(words_after(0, rng=1))


def test_the_charts_draw_in_a_solaraviz_with_custom_agents(browser):
    example = solara_run(Path(__file__).parents[2] / "examples/own_page.py")
    with (
        served(example, SOLARA_TELEMETRY_MIXPANEL_ENABLE="False") as address,
        visit(browser, address) as page,
    ):
        expect(page.locator("svg.network circle")).to_have_count(300)
        expect(page.locator("svg.histogram .threshold")).to_have_count(2)
        drawn = []
        for _ in range(2):
            press(page, "Step")
            expect(outcome(page)).to_contain_text("Step 1:")
            drawn.append(outcome(page).inner_text())
            press(page, "Reset")
            expect(outcome(page)).to_contain_text("Step 0:")
        plain = words_after(1, rng=1, network="small-world", n_agents=300)
        assert drawn[0] == drawn[1] != plain
