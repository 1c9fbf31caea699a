"""The page's main uses in Firefox, which Mozilla's Marionette client drives."""

import base64
import json
import os
import shutil
import subprocess

import pytest
from python_calamine import CalamineWorkbook


@pytest.fixture
def firefox(tmp_path, until):
    program = shutil.which("firefox-esr") or shutil.which("firefox")
    if not program:
        pytest.skip("there is no `firefox-esr` or `firefox` on the PATH to open the page in")
    from marionette_driver.marionette import Marionette

    settings = {
        "marionette.port": 0,
        "browser.download.folderList": 2,
        "browser.download.dir": str(tmp_path),
        "dom.ipc.processPrelaunch.enabled": False,
        "fission.autostart": False,
    }
    profile = tmp_path / "profile"
    profile.mkdir()
    lines = (f'user_pref("{name}", {json.dumps(value)});\n' for name, value in settings.items())
    (profile / "user.js").write_text("".join(lines))
    port = profile / "MarionetteActivePort"
    arguments = [program, "--headless", "--marionette", "--no-remote", "--profile", profile]
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(arguments, env=os.environ | {"HOME": str(tmp_path)}, **quiet) as process:
        try:
            until(lambda: port.exists() and port.read_text())
            driver = Marionette("127.0.0.1", int(port.read_text()))
            driver.start_session()
            driver.set_window_rect(width=1300, height=1200)
            yield driver
            driver.delete_session()
        finally:
            process.terminate()


def test_selecting_weighing_shortlisting_and_printing(
    firefox, wide, tmp_path, until, check_printed_wide
):
    def find(selector):
        return firefox.find_elements("css selector", selector)

    def names():
        return [cell.text for cell in find(".members td.row-name")]

    firefox.navigate(wide.as_uri())
    until(lambda: find("body[data-ready]"))
    assert len(find("[data-chart=front] .role-mark path[fill='#0072b2']")) == 3 * 40
    first = names()
    assert len(set(first)) == 10

    [slider, *_] = find("[name=weight]")
    assert slider.computed_label.startswith("Weight of installed cost")
    slider.send_keys("\ue011")  # the key Home
    assert names() != first
    assert "your choice" in find(".status")[0].text

    def print_page():
        a4 = {"page": {"width": 21, "height": 29.7}, "shrinkToFit": False}
        return base64.b64decode(firefox._send_message("WebDriver:Print", a4, key="value"))

    check_printed_wide(firefox.execute_script, print_page)

    [chart] = find("[data-chart=parallel] .chart")
    firefox.execute_script("arguments[0].scrollIntoView({block: 'center'})", [chart])
    mouse = firefox.actions.sequence("pointer", "mouse", {"pointerType": "mouse"})
    mouse.pointer_move(0, -20, origin=chart).pointer_down()
    mouse.pointer_move(0, 20, origin=chart).pointer_up().perform()
    selected = names()
    assert 1 < len(selected) < 10

    for box in find("[name=mark]")[:2]:
        box.click()
    find("[name=copy]")[0].click()
    assert "Copied" in find(".shortlist [role=status]")[0].text
    find("[name=xlsx]")[0].click()
    saved = tmp_path / "shortlist.xlsx"
    until(lambda: saved.exists() and saved.stat().st_size)
    _, *rows = CalamineWorkbook.from_path(saved).get_sheet_by_index(0).to_python()
    assert [row[0] for row in rows] == selected[:2]
