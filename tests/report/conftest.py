"""A real browser, and a small study that has a variant of every fate."""

import shutil
import subprocess
from contextlib import ExitStack, closing

import pytest

import odsql

MARKUP = "</script><b>x"


def beam(depth, width, steel):
    if (depth, width) == (500, 200) and steel == "S235":
        raise RuntimeError(f"no mesh {MARKUP}")
    mass, strength = depth / 10 + width / 4, {"S235": 235, MARKUP: 355}[steel]
    return {
        "mass": mass,
        "cost": mass * (1 + strength / 300) + depth % 200,
        "sag": 1e9 / depth**2 / width,
        "capacity": strength * depth * width / 1e5,
    }


@pytest.fixture(scope="session")
def beams(tmp_path_factory):
    """Enumerated, in four objectives."""
    problem = odsql.Problem(
        name="beams",
        variables={
            "depth": {"from": 200, "to": 600, "step": 100, "unit": "mm"},
            "width": [100, 150, 200, 250],
            "steel": {"choices": ["S235", MARKUP]},
        },
        outputs={"mass": {"unit": "kg/m"}, "cost": {"unit": MARKUP}, "sag": {}, "capacity": {}},
        objectives={"mass": "min", "cost": "min", "sag": "min", "capacity": "max"},
        constraints={"stiff": "sag <= 100", "stocky": "depth / width <= 5"},
        preference={"weights": {"mass": 3, "cost": 1, "sag": 2, "capacity": 1}},
        evaluator=beam,
    )
    study = odsql.Study(tmp_path_factory.mktemp("beams") / "beams.duckdb", problem)
    study.run(method="enumerate")
    return study


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium")
    if not chromium:
        pytest.skip("there is no `chromium` on the PATH to open the page in")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


class Page:
    """A report in a browser's tab, with all that it has logged or asked for."""

    def __init__(self, browser, source, **options):
        """`source` is a file, or the address of a live report."""
        is_live = isinstance(source, str)
        address = source if is_live else source.resolve().as_uri()
        own = (address.partition("?")[0], "data:")
        options = {"viewport": {"width": 1300, "height": 1400}, "offline": not is_live, **options}
        self.tab = tab = browser.new_page(**options)
        self.complaints = []
        tab.set_default_timeout(30_000)
        tab.on("console", lambda message: self.complaints.append(message.text))
        tab.on("pageerror", lambda error: self.complaints.append(str(error)))
        tab.on("request", lambda to: to.url.startswith(own) or self.complaints.append(to.url))
        tab.goto(address)
        tab.wait_for_selector("body[data-ready]")

    def text(self, selector="body"):
        return self.tab.inner_text(selector)

    def texts(self, selector):
        return self.tab.locator(selector).all_text_contents()

    def settle(self):
        """Wait for the frame in which the charts follow the reader's last action."""
        self.tab.evaluate("new Promise((done) => requestAnimationFrame(() => setTimeout(done)))")

    def marks(self, chart, kind="symbol"):
        """The fill, opacity and datum of each mark that a chart has drawn."""
        self.settle()
        return self.tab.eval_on_selector_all(
            f"[data-chart={chart}] .mark-{kind}.role-mark > *",
            """(marks) => marks.map((mark) => ({
                fill: mark.getAttribute("fill"),
                opacity: Number(mark.getAttribute("opacity") ?? 1),
                ...mark.__data__.datum,
            }))""",
        )

    def boxes(self, selector):
        """The left, top, right and bottom of each matching element that can be seen."""
        return self.tab.eval_on_selector_all(
            selector,
            """(all) => all.filter((each) => each.getAttribute("opacity") !== "0")
                .map((each) => each.getBoundingClientRect())
                .filter((box) => box.width)
                .map(({ left, top, right, bottom }) => [left, top, right, bottom])""",
        )

    def table(self, within=".members"):
        """The ranked front's cells, by heading."""
        names, cells = self.texts(f"{within} th .name"), self.texts(f"{within} td")
        return {name: cells[place :: len(names)] for place, name in enumerate(names)}

    def place(self, selector, across=0.5, down=0.5):
        """Scroll an element into view, and give a point in it by shares of its width and height."""
        element = self.tab.locator(selector).first
        element.evaluate("(element) => element.scrollIntoView({ block: 'center' })")
        box = element.bounding_box()
        return box["x"] + across * box["width"], box["y"] + down * box["height"]

    def hover(self, selector):
        """Point at an element. Scrolling hides the tooltip, so the scroll must be over first."""
        place = self.place(selector)
        self.settle()
        self.tab.mouse.move(*place)

    def drag(self, selector, start, end):
        for shares, then in ((start, self.tab.mouse.down), (end, self.tab.mouse.up)):
            self.tab.mouse.move(*self.place(selector, *shares), steps=2)
            then()
        self.settle()

    def download(self, button):
        """Press one of the shortlist's buttons, and return the name of the file that it saved."""
        with self.tab.expect_download() as download:
            self.tab.click(f"[name={button}]:visible")
        download.value.save_as(download.value.suggested_filename)
        return download.value.suggested_filename

    def close(self):
        self.tab.close()
        assert self.complaints == []


@pytest.fixture
def open_page(browser):
    """Any message on the console, or any request to another address, fails the test."""
    with ExitStack() as pages:
        yield lambda source, **options: pages.enter_context(
            closing(Page(browser, source, **options))
        )


@pytest.fixture(scope="session")
def wide(tmp_path_factory):
    """The report of a table with long names and many columns, all 40 rows on its front."""
    rows = [
        {
            "section": f"Hot-finished hollow section to EN 10210, size {100 + n}, grade S355J2H",
            **{f"dimension_{place} [mm]": 10_000 * (place + 1) + n for place in range(14)},
            "installed cost with labour, transport and all taxes [EUR]": 1_000_000 + 25_000 * n,
            "carbon over the whole life of the building [kg]": 900_000 - 20_000 * n,
            "sag": 7 * n % 40 / 10,
        }
        for n in range(40)
    ]
    path = tmp_path_factory.mktemp("wide") / "wide.html"
    return odsql.report(rows, path, minimise=list(rows[0])[-3:])


@pytest.fixture(scope="session")
def check_printed_wide():
    """Checks that a PDF of `wide` has every cell, and the table's heading with its first rows.

    It takes functions that run a script in the page, and that print the page on A4.
    """
    if not shutil.which("pdftotext"):
        pytest.skip("there is no `pdftotext` on the PATH to read a printed page with")

    def check(run_script, print_page):
        # This leaves room for the heading at the foot of a sheet, and none for a row.
        run_script("""document.head.insertAdjacentHTML("beforeend", `<style media=print>
            .ranking { break-before: page; margin: 0; }
            .ranking::before { content: ""; display: block; height: 250mm; }</style>`)""")
        pdf = print_page()
        sheets = subprocess.check_output(["pdftotext", "-", "-"], input=pdf).decode().split("\f")
        words = set(" ".join(sheets).split())
        assert {str(10_000 * (place + 1) + n) for place in range(14) for n in range(40)} <= words
        [with_heading] = [sheet for sheet in sheets if "The front, ranked" in sheet]
        assert "size" in with_heading.partition("The front, ranked")[2]
        # Each block of columns names its rows again, and each sheet its columns.
        with_rows = [sheet for sheet in sheets if "S355J2H" in sheet][1:]
        assert all("rank" in sheet for sheet in with_rows)
        assert any("140039" in sheet for sheet in with_rows)

    return check
