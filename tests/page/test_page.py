"""The job page, in Chromium."""

import copy
import http.client
import math
import shutil
import signal
import socket
import subprocess
from urllib.parse import urlsplit

import pytest

from giraphy.page import serve
from giraphy.page.document import render_page, render_summary
from giraphy.page.report_file import report_of, strict_json
from giraphy.page.verdict import verdict
from tests.support import run_giraphy, start_giraphy

SECRET = b"s" * 32
MARKUP = "</pre></title><script>window.ran = 1</script><img src=x onerror=\"window.ran = 1\"> & 'more'"


def worker(name, compute, send, wait, partitions=(0, 1)):
    times = {"compute_seconds": compute, "send_seconds": send, "wait_seconds": wait}
    return {"name": name, "host": "node7", "partitions": list(partitions), "peak_memory_bytes": 300 * 2**20, **times}


def record(supersteps=30, state="running", **changes):
    waves = [math.exp(-(((step / max(supersteps, 1) - 0.3) / 0.2) ** 2)) for step in range(supersteps)]
    recovery = {"lost": ["task-2"], "master": False, "superstep": 17, "method": "confined", "from_superstep": 10}
    report = {
        "compiled": True,
        "vertices": 1_048_576,
        "edges": 16_777_216,
        "seconds": 12.5,
        "load_seconds": 2.25,
        "peak_memory_bytes": 900 * 2**20,
        "supersteps": [{"seconds": w / 3, "active": int(w * 9e5), "messages": int(w * 1.4e7)} for w in waves],
        "aggregators": {"change": 1.5e-7, "nearest": math.inf},
        "counters": {"relaxed": 1234567},
        "notes": ["task-2 was lost in superstep 17"],
        "checkpoints": [{"superstep": step, "seconds": 0.2, "bytes": 5 * 2**20} for step in (0, 10, 20)],
        "recoveries": [recovery | {"partition_supersteps_redone": 14, "noticed_at": 1.7e9, "seconds": 0.8}],
        "workers": [worker("task-1", 6, 1, 2), worker("task-3", 6.5, 1, 1.5, (2, 3, 4, 5))],
    }
    return {"version": 1, "id": "job-1", "name": "Paths", "state": state, "error": None, "report": report | changes}


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=["--disable-gpu", "--disable-quic"])


@pytest.fixture
def page(browser):
    page = browser.new_page(viewport={"width": 1280, "height": 900})
    page.requested, page.complaints = [], []
    page.on("request", lambda request: page.requested.append(request.url))
    page.on("console", lambda message: page.complaints.append(message.text))
    page.on("pageerror", lambda error: page.complaints.append(str(error)))
    yield page
    page.close()


@pytest.fixture
def served():
    current = record()
    url, close = serve(socket.create_server(("127.0.0.1", 0)), "127.0.0.1", SECRET, lambda: copy.deepcopy(current))
    yield url, current, close
    close()


def fetch(url, method="GET"):
    parts = urlsplit(url)
    connection = http.client.HTTPConnection(parts.netloc, timeout=10)
    connection.request(method, f"{parts.path}?{parts.query}")
    response = connection.getresponse()
    return response.status, response.read().decode()


def test_the_live_page_follows_the_job_and_loads_nothing_else(page, served, tmp_path):
    url, current, close = served
    page.goto(url)
    page.screenshot(path=tmp_path / "running.png", full_page=True)
    text = page.inner_text("main")
    for expected in ("1,048,576", "Bound by computing", "2, 3, 4, 5", "300 MiB", "1,234,567", "Infinity", "confined"):
        assert expected in text
    assert [chart.locator(".bar").count() for chart in page.locator("svg").all()] == [30, 30, 30]
    current["report"]["notes"] = [f"note {number}" for number in range(100)]
    page.get_by_text("note 99").wait_for()
    page.evaluate("document.querySelector('pre').scrollTop = 300")
    current["report"]["supersteps"].append({"seconds": 0.1, "active": 4242, "messages": 7})
    page.get_by_text("4,242", exact=True).wait_for()
    assert page.evaluate("document.querySelector('pre').scrollTop") == 300
    assert page.locator(".bar").count() == 93
    assert set(page.requested) == {url} and not page.complaints
    close()
    page.get_by_text("no answer").wait_for()
    assert page.locator(".bar").count() == 93


def test_bars_are_as_high_as_their_values(page):
    steps = [{"seconds": 1, "active": active, "messages": 0} for active in (100, 50, 25, 0)]
    page.set_content(render_page(report_of(record(supersteps=0) | {"report": {"supersteps": steps}})))
    heights = page.locator("svg").first.locator(".bar").evaluate_all("bars => bars.map(b => b.getBBox().height)")
    assert [height / heights[0] for height in heights] == pytest.approx([1, 0.5, 0.25, 0], abs=0.01)


def test_only_a_get_with_the_token_is_answered(served):
    url = served[0]
    assert SECRET.hex()[:32] not in url
    assert fetch(url)[0] == 200
    for wrong in (url.partition("?")[0], url[:-1], url + "0", url.partition("=")[0] + "=%C3%A9"):
        status, body = fetch(wrong)
        assert status == 403 and "Paths" not in body
    assert fetch(url.replace("/?", "/page.css?"))[0] == 404
    assert fetch(url, "POST")[0] == 501


def test_a_silent_connection_does_not_block_the_page(served):
    parts = urlsplit(served[0])
    with socket.create_connection((parts.hostname, parts.port)):
        assert fetch(served[0])[0] == 200


def test_a_failed_job_becomes_one_file_in_which_text_is_text(page, tmp_path):
    workers = [worker(MARKUP, 9, 0, 0), worker("other", 1, 0, 8)]
    failed = record(state="failed", aggregators={MARKUP: MARKUP}, counters={MARKUP: 1}, notes=[MARKUP], workers=workers)
    failed |= {"name": MARKUP, "error": {"kind": "program", "message": f"ValueError: {MARKUP}"}}
    (tmp_path / "job.json").write_text(strict_json(report_of(failed)))
    assert run_giraphy("report", "job.json", cwd=tmp_path).stdout == "job.html\n"
    page.goto((tmp_path / "job.html").as_uri())
    assert page.title().startswith(MARKUP)
    assert page.inner_text("main").count(MARKUP) == 8
    assert page.locator("script, img").count() == 0
    assert len(page.requested) == 1 and not page.complaints


def test_a_long_job_fits_a_narrow_dark_screen(page, tmp_path):
    html = render_page(report_of(record(20_000, "succeeded")))
    assert len(html) < 100_000
    page.set_viewport_size({"width": 400, "height": 800})
    page.emulate_media(color_scheme="dark")
    page.set_content(html)
    page.screenshot(path=tmp_path / "narrow.png", full_page=True)
    assert page.evaluate("document.documentElement.scrollWidth") == 400


def test_a_notebook_summary_leaves_the_notebook_alone(page, tmp_path):
    summary = render_summary(report_of(record(state="succeeded")), ["id", "value"], [(MARKUP, 0.5)], 1000)
    page.set_content(f"<h1 id=own>Notebook</h1>{summary}")
    page.screenshot(path=tmp_path / "summary.png", full_page=True)
    assert MARKUP in page.inner_text(".giraphy") and "first 1 of 1,000 rows" in page.inner_text(".giraphy")
    assert page.evaluate("getComputedStyle(own).fontSize") == "32px"
    assert page.locator("script, img").count() == 0


@pytest.mark.parametrize(
    ("times", "heading"),
    [
        ([(9, 0, 1)], "Bound by computing"),
        ([(1, 0, 9)], "Bound by the barrier"),
        ([(8, 1, 1), (7, 1, 2)], "Bound by computing"),
        ([(2, 5, 3), (2, 5, 3)], "Bound by messages"),
        ([(1, 0, 9), (0.5, 0, 9.5)], "Bound by messages"),
        ([(3, 0, 7), (9.5, 0, 0.5), (3, 0, 7)], "Bound by one slow worker"),
        ([(9, 0, 1), (0.9, 0, 0.1)], "Bound by computing"),  # the second joined late
    ],
)
def test_the_verdict(times, heading):
    found = verdict({"workers": [worker(f"task-{index}", *each) for index, each in enumerate(times)]})
    assert found[0] == heading
    assert ("task-1 on node7" in found[1]) == ("slow" in heading)


def test_a_job_with_hardly_any_messages_is_not_bound_by_them():
    workers = [worker("a", 2, 1, 7), worker("b", 2, 1, 7)]
    for messages, heading in [(3, "Bound by the barrier"), (10**6, "Bound by messages")]:
        assert verdict({"workers": workers, "supersteps": [{"seconds": 10, "messages": messages}]})[0] == heading


def test_a_job_that_failed_before_it_began_has_a_page():
    failed = {"version": 1, "state": "failed", "error": {"kind": "job", "message": "no task came"}, "report": {}}
    assert "no task came" in render_page(report_of(failed))


@pytest.mark.parametrize(
    ("text", "cause"),
    [("1 2\n", "not JSON"), ("[]", "not a job's report"), ('{"version": 99, "state": ""}', "newer Giraphy")],
)
def test_report_refuses_other_files(tmp_path, text, cause):
    (tmp_path / "other").write_text(text)
    done = run_giraphy("report", "other", cwd=tmp_path)
    assert done.returncode == 2 and cause in done.stderr and "Traceback" not in done.stderr
    assert not (tmp_path / "other.html").exists()


def test_a_real_jobs_link_shows_its_slow_worker_until_ctrl_c(page, tmp_path):
    (tmp_path / "uneven.py").write_text("""
import time, giraphy
class Uneven(giraphy.Computation):
    def compute(self, vertex, messages):
        time.sleep(0.1 * (vertex.id == 1))
""")
    arguments = ["run", "uneven.py", "-i", "sample:karate", "-w", "2", "--partitions", "2", "--mode", "interpreted"]
    with start_giraphy(*arguments, cwd=tmp_path, stderr=subprocess.PIPE) as client:
        try:
            page.goto(next(line for line in client.stderr if line.startswith("job page: ")).split()[-1])
            page.get_by_text("Bound by one slow worker").wait_for(timeout=60_000)
            assert page.inner_text("h1") == "Uneven" and page.locator(".shares").count() == 2
            page.screenshot(path=tmp_path / "real.png", full_page=True)
        finally:
            client.send_signal(signal.SIGINT)
        assert client.stderr.read().endswith("giraphy: interrupted\n")
    assert client.returncode == 130
    page.get_by_text("no answer").wait_for()
