"""A real browser, and a small study that has a variant of every fate."""

import shutil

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

    def __init__(self, browser, path):
        self.tab = tab = browser.new_page(viewport={"width": 1280, "height": 1400}, offline=True)
        self.complaints, address = [], path.resolve().as_uri()
        tab.set_default_timeout(30_000)
        tab.on("console", lambda message: self.complaints.append(message.text))
        tab.on("pageerror", lambda error: self.complaints.append(str(error)))
        tab.on("request", lambda sent: sent.url == address or self.complaints.append(sent.url))
        tab.goto(address)
        tab.wait_for_selector("body[data-ready]")

    def text(self, selector="body"):
        return self.tab.inner_text(selector)

    def marks(self, chart, kind="symbol"):
        """The fill, opacity and datum of each mark that a chart has drawn."""
        return self.tab.eval_on_selector_all(
            f"[data-chart={chart}] .mark-{kind}.role-mark path",
            """(paths) => paths.map((path) => ({
                fill: path.getAttribute("fill"),
                opacity: Number(path.getAttribute("opacity") ?? 1),
                ...path.__data__.datum,
            }))""",
        )

    def table(self):
        """The ranked front's cells, by heading."""
        names = self.tab.locator(".members th .name").all_text_contents()
        cells = self.tab.locator(".members td").all_text_contents()
        return {name: cells[place :: len(names)] for place, name in enumerate(names)}

    def drag(self, selector, start, end):
        """From one place in an element to another, each as shares of its width and height."""
        element = self.tab.locator(selector).first
        element.evaluate("(element) => element.scrollIntoView({ block: 'center' })")
        box = element.bounding_box()
        for (across, down), then in ((start, self.tab.mouse.down), (end, self.tab.mouse.up)):
            x, y = box["x"] + across * box["width"], box["y"] + down * box["height"]
            self.tab.mouse.move(x, y, steps=2)
            then()
        self.tab.evaluate("new Promise((done) => requestAnimationFrame(() => setTimeout(done)))")


@pytest.fixture
def open_page(browser):
    """Any message on the console, or any request, fails the test."""
    pages = []

    def open_(path):
        pages.append(Page(browser, path))
        return pages[-1]

    yield open_
    for page in pages:
        page.tab.close()
        assert page.complaints == []
