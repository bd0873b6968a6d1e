"""The real book in Chromium, on a laptop and a phone, light and dark.

The book is built once for all workers. PPSIM_BOOK names one that is built already.
"""

import contextlib
import functools
import http.server
import os
import re
import shutil
import threading
from pathlib import Path
from urllib.parse import urljoin

import pandas as pd
import pytest
from bs4 import BeautifulSoup
from filelock import FileLock
from playwright.sync_api import expect, sync_playwright

from tools.book import figures
from tools.book.pages import write_pages
from tools.book.places import ARTICLES, GALLERY, ROOT
from tools.book.site import build
from tools.lab import QUIET_CHROMIUM, find_chromium

pytestmark = pytest.mark.slow

LAPTOP, PHONE = {"width": 1280, "height": 800}, {"width": 390, "height": 844}
SCREENS = ["laptop", "phone"]
CHAPTERS = {name: f"figures/paper/{name}/{name}.html" for name in ARTICLES}
CHAPTERS["start_here"] = "notebooks/start_here.html"
FAULTS = Path(__file__).with_name("test_book_faults.js").read_text("utf-8")
FILE_NAME = r"[\w./-]+\.(md|ipynb|html|rst|csv|json|png|pdf|gif|cff|py|toml|yml)|fig\d+_\w+"
PATIENCE_MS = 60_000  # other tests may be using every core

on_both_screens = pytest.mark.parametrize(
    ("screen", "scheme"), [(LAPTOP, "light"), (PHONE, "dark")], ids=SCREENS
)


@pytest.fixture(scope="module")
def book(tmp_path_factory):
    if built := os.environ.get("PPSIM_BOOK"):
        return Path(built).resolve()
    shared = tmp_path_factory.getbasetemp()
    if "PYTEST_XDIST_WORKER" in os.environ:
        shared = shared.parent
    with FileLock(shared / "book.lock"):
        if not (shared / "book").exists():
            scratch = tmp_path_factory.mktemp("book")
            write_pages(scratch / "pages")
            build(scratch / "pages", scratch / "site")
            shutil.move(scratch / "site", shared / "book")
    return shared / "book"


@pytest.fixture(scope="module")
def browser():
    if not find_chromium():
        reason = "no Chromium on PATH: install it, or name a browser in PPSIM_CHROMIUM"
        (pytest.fail if "PPSIM_CHROMIUM" in os.environ else pytest.skip)(reason)
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=find_chromium(), args=QUIET_CHROMIUM)


class Host(http.server.SimpleHTTPRequestHandler):
    """A static host that has the book in a subfolder, as GitHub Pages does."""

    def translate_path(self, path):
        return super().translate_path(path.removeprefix("/ppsim"))

    def log_message(self, *_):
        pass


@pytest.fixture(scope="module")
def address(book):
    host = functools.partial(Host, directory=book)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), host) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/ppsim/"
        server.shutdown()


@pytest.fixture
def reader(browser, book, address):
    """Opens a page. Nothing that it loads may be missing or outside the book, or raise an error."""
    faults, own = [], (address, book.as_uri(), "data:", "blob:")

    def visit(path, screen=LAPTOP, scheme="light", root=address, **settings):
        context = browser.new_context(
            viewport=screen, color_scheme=scheme, base_url=root, **settings
        )
        stack.callback(context.close)
        page = context.new_page()
        page.set_default_timeout(PATIENCE_MS)
        page.on("pageerror", lambda error: faults.append(error.stack))
        page.on("request", lambda sent: sent.url.startswith(own) or faults.append(sent.url))
        page.on("response", lambda answer: answer.status < 400 or faults.append(answer.url))
        page.goto(path)
        return page

    with contextlib.ExitStack() as stack:
        yield visit
    assert not [fault for fault in faults if not fault.endswith("/favicon.ico")]


@pytest.fixture(scope="module")
def articles(book):
    """The HTML of each page's article, under the page's path."""
    found = {}
    for path in sorted(book.rglob("*.html")):
        if article := BeautifulSoup(path.read_text("utf-8"), "html.parser").article:
            found[path.relative_to(book).as_posix()] = article
    assert {"index.html", "reference/index.html", *CHAPTERS.values()} <= set(found)
    return found


def search(page, query):
    page.goto(f"search.html?q={query}")
    expect(page.locator(".search-summary")).to_contain_text("result")
    return page.locator("#search-results li")


@pytest.mark.parametrize("folder", [".", "notebooks", "figures", "docs", "reference"])
def test_every_page_can_be_read_at_both_widths_in_both_schemes(reader, book, folder):
    paths = book.glob("*.html") if folder == "." else (book / folder).rglob("*.html")
    names = sorted(path.relative_to(book).as_posix() for path in paths)
    assert names
    page, faults = reader(names[0], reduced_motion="reduce"), []
    for name in names:
        if name == "search.html":
            search(page, "rule")
        else:
            page.goto(name)
        page.add_style_tag(content="* { transition: none !important; animation: none !important }")
        page.evaluate("document.querySelectorAll('article details').forEach(x => x.open = true)")
        for scheme in ("light", "dark"):
            page.emulate_media(color_scheme=scheme)
            expect(page.locator("html")).to_have_attribute("data-theme", scheme)
            for screen in (LAPTOP, PHONE):
                page.set_viewport_size(screen)
                faults += [
                    f"{name}, {screen['width']}, {scheme}: {x}" for x in page.evaluate(FAULTS)
                ]
    assert not faults, "\n".join(faults)


def test_the_pages_have_the_tables_and_paths_whose_layout_is_checked(articles):
    for name in ("docs/findings.html", "figures/paper/README.html"):
        assert articles[name].select("#scoreboard table")
    for name in (*CHAPTERS.values(), "figures/paper/README.html"):
        assert articles[name].select("table.verdicts td[data-label]"), name
    for name in ARTICLES:
        assert articles[CHAPTERS[name]].find("code", string=f"figures/paper/{name}"), name


@pytest.mark.parametrize("scheme", ["light", "dark"])
def test_the_book_opens_in_the_readers_colour_scheme(reader, scheme):
    page = reader("docs/glossary.html", scheme=scheme)
    ground = page.evaluate("getComputedStyle(document.body).backgroundColor")
    assert (int(re.findall(r"\d+", ground)[0]) < 128) == (scheme == "dark")


def test_the_menu_of_a_phone_leads_to_a_chapter(reader):
    page = reader("docs/glossary.html", PHONE)
    page.locator("button.primary-toggle:visible").click()
    page.get_by_role("dialog").get_by_role("link", name="Martini").click()
    page.wait_for_url(f"**/{CHAPTERS['martini']}")


def test_the_contents_of_a_phone_close_after_a_tap(reader):
    page = reader("docs/store.html", PHONE)
    page.locator("button.secondary-toggle:visible").click()
    page.get_by_role("dialog").get_by_role("link", name="Limits").click()
    expect(page.get_by_role("dialog")).to_have_count(0)
    expect(page.get_by_role("heading", name="Limits")).to_be_in_viewport()


def test_no_two_pages_of_the_menu_have_one_name(reader):
    links = reader("reference/models.html").locator(".bd-docs-nav a")
    names = [name.strip() for name in links.all_text_contents()]
    assert len(set(names)) == len(names) > len(CHAPTERS)


def test_the_reference_links_to_each_page_of_the_manual_that_it_names(articles):
    texts = [x for name, x in articles.items() if name.startswith("reference/")]
    namings = [x for text in texts for x in text.find_all(string=re.compile(r"manual.s\s+page"))]
    assert namings
    for naming in namings:
        link = naming.next_sibling
        assert link and link.name == "a", naming
        page = articles[link["href"].removeprefix("../")]
        assert page.h1.get_text().startswith(link.get_text())


@pytest.mark.parametrize("is_served", [True, False], ids=["served", "from a folder"])
def test_each_chapter_offers_the_notebook_that_comes_with_the_wheel(
    reader, book, address, is_served
):
    page = reader("index.html", PHONE, root=address if is_served else f"{book.as_uri()}/")
    for name, path in CHAPTERS.items():
        page.goto(path)
        with page.expect_download() as download:
            page.get_by_role("link", name="Download this notebook").click()
        assert download.value.suggested_filename == f"{name}.ipynb"
        wanted = (ROOT / "notebooks" / f"{name}.ipynb").read_bytes()
        assert download.value.path().read_bytes() == wanted


def test_each_figure_offers_its_own_numbers_and_files(reader, address, articles):
    host = reader("index.html").request
    labels = {"Numbers (CSV)": "csv", "Full-size picture": "png", "PDF": "pdf"}
    for name in ARTICLES:
        for page in (CHAPTERS[name], "figures/paper/README.html"):
            for stem, caption in figures.captions(name).items():
                picture = articles[page].find("img", alt=caption)
                assert picture, f"{page} lacks {stem}"
                for label, kind in labels.items():
                    link = picture.find_parent("figure").find("a", string=label)["href"]
                    wanted = (ROOT / GALLERY / name / f"{stem}.{kind}").read_bytes()
                    assert host.get(urljoin(address + page, link)).body() == wanted, link


@on_both_screens
def test_the_copy_button_copies_the_code(reader, screen, scheme):
    allowed = ["clipboard-read", "clipboard-write"]
    page = reader(CHAPTERS["martini"], screen, scheme, permissions=allowed)
    cell = page.locator(".tag_rule .highlight").first
    button = cell.locator("button")
    assert button.evaluate("button => getComputedStyle(button).opacity") != "0"  # with no hovering
    button.click()
    copied = page.evaluate("navigator.clipboard.readText()")
    assert copied.strip() == cell.locator("pre").inner_text().strip()
    assert "def " in copied


def test_the_copy_of_an_example_leaves_out_its_prompts_and_results(reader):
    page = reader("reference/analysis.html", permissions=["clipboard-read", "clipboard-write"])
    example = page.locator(".highlight", has_text=">>> ").first
    example.locator("button").click()
    copied = page.evaluate("navigator.clipboard.readText()")
    lines = example.locator("pre").inner_text().splitlines()
    typed = [line[4:] for line in lines if line.startswith((">>> ", "... "))]
    assert copied.split() == " ".join(typed).split()


def moves(page, player):
    """Whether what is on the screen changes in the next second of the page's clock."""
    player.scroll_into_view_if_needed()
    picture = player.locator("img")
    before = picture.screenshot()
    page.clock.run_for(1000)
    return picture.screenshot() != before


def with_held_clock(page):
    page.clock.install(time=0)
    page.clock.pause_at(3600)
    page.reload(wait_until="networkidle")
    return page


@pytest.mark.parametrize(
    "where", [("index.html", LAPTOP, "light"), (CHAPTERS["martini"], PHONE, "dark")], ids=SCREENS
)
def test_an_animation_pauses_and_resumes_by_pointer_and_by_keyboard(reader, where):
    page = with_held_clock(reader(*where))
    player = page.locator(".animation").first
    assert moves(page, player)
    player.get_by_role("button", name="Pause").click()
    assert not moves(page, player)
    player.get_by_role("button", name="Play").press("Enter")
    assert moves(page, player)
    page.keyboard.press("Space")
    assert not moves(page, player)


def test_no_animation_starts_by_itself_for_a_reader_who_wants_less_motion(reader, book):
    folder = f"{book.as_uri()}/"
    page = with_held_clock(reader("index.html", root=folder, reduced_motion="reduce"))
    player = page.locator(".animation").first
    assert not moves(page, player)
    with page.expect_request_finished(lambda request: "frames" in request.url):
        player.get_by_role("button", name="Play").click()
    assert moves(page, player) or moves(page, player)  # its frames may still be decoding


def test_every_chapter_has_a_recording_and_none_is_a_bare_gif(articles):
    for name, article in articles.items():
        assert not article.select('img[src$=".gif"], img[src^="data:image/gif"]'), name
    for name in CHAPTERS.values():
        assert articles[name].select("img[data-sheet]"), name


@pytest.mark.parametrize(
    ("query", "places"),
    [
        ("Slurm", ["docs/store.html#slurm"]),
        ("Dask", ["docs/store.html#dask-and-other-executors"]),
        ("counters", ["docs/rules.html#counters-numbers-on-animals"]),
        ("fields", ["docs/rules.html#fields-numbers-on-sites"]),
        ("sweep", ["docs/api.html#sweeps", "reference/runs.html#ppsim.sweep"]),
        ("sweep_series", ["reference/runs.html#ppsim.sweep_series"]),
        ("H3", ["figures/paper/README.html#H3"]),
    ],
)
def test_a_search_lands_on_the_part_about_its_word(reader, address, query, places):
    page = reader("docs/glossary.html", PHONE)
    page.keyboard.press("Control+k")
    page.locator("#pst-search-dialog input").fill(query)
    page.keyboard.press("Enter")
    page.locator("#search-results a").first.click()
    found = page.locator("article mark").first
    expect(found).to_contain_text(query, ignore_case=True)
    expect(found).to_be_in_viewport()
    assert page.url.replace(f"?found={query}", "").removeprefix(address) in places
    expect(page.locator(f"[id='{page.url.partition('#')[2]}']")).to_be_in_viewport()
    assert page.locator("mark").count() == page.locator("article mark").count()


def test_every_claims_code_finds_its_own_verdict_first(reader):
    page = reader("index.html")
    for name in ARTICLES:
        for code in pd.read_csv(ROOT / GALLERY / name / "claims.csv").claim.unique():
            assert search(page, code).first.get_by_role("link").inner_text() == code


def test_a_claim_that_was_found_shows_its_test(reader):
    page = reader("index.html")
    search(page, "B3").first.get_by_role("link").click()
    expect(page.locator("#B3").get_by_text("Our test:")).to_be_in_viewport()


def test_a_search_needs_no_accents(reader):
    page = reader("index.html")
    expect(search(page, "Pekalski").first.locator("mark").first).to_contain_text("Pękalski")


def test_a_search_from_a_folder_says_how_to_start_a_server(reader, book):
    page = reader("search.html?q=wolf", root=f"{book.as_uri()}/")
    expect(page.locator("#search-results")).to_contain_text("-m http.server")


def test_a_query_stays_text(reader):
    page = reader("index.html")
    for query in ("<img src=absent.png>", "figures/<scale>"):
        assert not search(page, query).locator("img, scale").count()


@on_both_screens
def test_a_search_unfolds_the_word_where_it_lands(reader, screen, scheme):
    page = reader(CHAPTERS["martini"], screen, scheme)
    expect(page.get_by_text("bitwise_count")).to_be_hidden()
    search(page, "bitwise_count").locator(f'a[href^="{CHAPTERS["martini"]}"]').click()
    expect(page.locator("article mark")).to_be_in_viewport()
    expect(page.locator("article mark")).to_have_text("bitwise_count")


def test_a_search_ignores_menus_and_buttons(reader):
    page = reader("index.html")
    # Every page has this word in its menu, and few in their text.
    assert 0 < search(page, "changelog").count() < 5
    for query in ("martini", "contents", "download", "code"):
        excerpts = " ".join(search(page, query).all_inner_texts())
        assert not re.search(
            "Download this|Show the code|Full-size picture|Contents|\\w#", excerpts
        )
    assert not search(page, "download").locator(f'a[href^="{CHAPTERS["martini"]}"]').count()


def test_the_front_page_has_the_findings_before_the_installation(articles):
    order = [section["id"] for section in articles["index.html"].select("section")]
    assert order.index("what-we-found") < order.index("run-it")
    assert articles["index.html"].pre.find_parent("section")["id"] == "run-it"


@on_both_screens
def test_a_chapters_parameters_say_the_scale_that_it_shows(reader, articles, screen, scheme):
    page = reader(CHAPTERS["martini"], screen, scheme)
    page.get_by_text("Show the parameters").click()
    expect(page.locator(".tag_parameters pre")).to_be_visible()
    for name in ARTICLES:
        (cell,) = articles[CHAPTERS[name]].select(".tag_parameters pre")
        assert 'scale: str = "paper"' in cell.get_text()


def test_no_link_is_labelled_with_a_file_name(articles):
    faults = []
    for name, article in articles.items():
        labels = [link.get_text().strip() for link in article.select("a")]
        faults += [f"{name}: {label}" for label in labels if re.fullmatch(FILE_NAME, label)]
    assert not faults, "\n".join(faults)


def test_every_picture_is_described_in_words(articles):
    faults = []
    for name, article in articles.items():
        for picture in article.select("img"):
            alt = picture.get("alt", "")
            if len(alt.split()) < 2 or re.search(FILE_NAME, alt):
                faults.append(f"{name}: {picture['src']} has the alt text {alt!r}")
    assert not faults, "\n".join(faults)
