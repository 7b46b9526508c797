"""A whole game in Chromium: an instructor, two phones and the projector, and a killed server."""

import os
import shutil
from urllib.parse import urlsplit

import openpyxl
import pytest
from playwright.sync_api import expect, sync_playwright

from classroom import server

NAME = "<img src=x onerror=a()>"
FLAGS = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
PHONE, LAPTOP = {"width": 360, "height": 740}, {"width": 1280, "height": 720}
PATIENCE_MS = 60_000


@pytest.fixture
def visit():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium and not os.environ.get("CI"):
        pytest.skip("Chromium is not on the PATH")
    trouble = []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=FLAGS)

        def open_page(link, size):
            context = browser.new_context(viewport=size, has_touch=size is PHONE)
            page = context.new_page()
            page.set_default_timeout(PATIENCE_MS)
            page.on("pageerror", trouble.append)
            page.on("console", lambda said: "Security Policy" in said.text and trouble.append(said))
            page.on(
                "request", lambda r: urlsplit(r.url).hostname == "127.0.0.1" or trouble.append(r)
            )
            page.on("dialog", lambda dialog: dialog.accept())
            page.goto(link)
            return page

        yield open_page
        browser.close()
    assert trouble == []


def shows(page, text, where="main"):
    expect(page.locator(where)).to_contain_text(text, timeout=PATIENCE_MS, use_inner_text=True)
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def press(page, label):
    page.get_by_role("button", name=label).click()


def test_a_class_plays_a_whole_game_through_a_crash(visit, tmp_path):
    db = tmp_path / "game.sqlite"
    with server(db, "merit-order") as (_, links):
        teacher, screen = visit(links["instructor"], LAPTOP), visit(links["projector"], LAPTOP)
        assert "key" not in teacher.url + screen.url
        shows(screen, links["code"])
        gas, coal = visit(links["join"], PHONE), visit(links["join"].split("?")[0], PHONE)
        gas.get_by_label("Your name").fill(NAME)
        gas.get_by_role("button", name="Join").dblclick()
        shows(gas, "You are in")
        for text in (links["code"].lower(), "Bo"):  # by keyboard alone
            coal.keyboard.type(text)
            coal.keyboard.press("Tab")
        coal.keyboard.press("Enter")
        shows(screen, "2 joined")
        press(teacher, "Start the game")

        gas.get_by_label("For at least").first.fill("999")
        press(gas, "Send offer")
        shows(gas, "300", ".field:has(#price0) .error")
        gas.get_by_label("For at least").first.fill("55")
        coal.get_by_role("button", name="Offer my true cost").tap()
        shows(teacher, "1 of 2 have answered")
        press(gas, "Send offer")
        shows(coal, "produce 50 MW")
        press(coal, "Follow")
        shows(teacher, "Delivery")
        teacher.get_by_role("button", name="Close the round").dblclick(delay=60)
        shows(gas, "Round 2 of 8")
        gas.get_by_label("For at least").first.fill("80")
        press(gas, "Send offer")
        shows(gas, "Sent: up to 100 MW at $80")
        coal.get_by_label("For at least").first.fill("31")

    expect(gas.locator("#offline")).to_be_visible(timeout=PATIENCE_MS)
    with server(db, port=urlsplit(links["join"]).port) as (_, again):
        assert again == links | {"resumed": True}
        for page in (gas, coal, teacher, screen):
            expect(page.locator("#offline")).to_be_hidden(timeout=PATIENCE_MS)
        shows(teacher, "Round 2 of 8 · Offers")
        expect(coal.get_by_label("For at least").first).to_have_value("31")
        press(coal, "Send offer")
        shows(screen, "$80", ".verdict")
        press(gas, "Follow")
        coal.locator("#output").fill("90")
        press(coal, "Use my own figure")
        shows(gas, "Round 2: you made $1,500")
        shows(coal, f"Round 2: you made ${90 * (80 - 30) - 10 * 300:,}")
        shows(screen, f"{NAME} +$1,500", ".leaders")
        assert screen.locator("img").count() == teacher.locator("img").count() == 0
        assert screen.locator(".chart svg").count() == 3

        for number in range(3, 9):
            shows(gas, f"Round {number} of 8")
            for label in ("Offer my true cost", "Follow"):
                press(gas, label)
                press(coal, label)
        shows(gas, "Best with hindsight")
        teacher.get_by_role("link", name="Open the debrief").click()
        # Gas makes 40 on each of 100 MW in the four rounds that oil prices, and 1,500 in round 2.
        shows(teacher, "Gas 1\t+$1,500\t$17,500\t$19,000\t$1,500\t$0", "#seats")
        with teacher.expect_download() as download:
            teacher.get_by_role("link", name="Spreadsheet").click()
        download.value.save_as(tmp_path / "game.xlsx")
        assert openpyxl.load_workbook(tmp_path / "game.xlsx")["seats"]["B2"].value == NAME
