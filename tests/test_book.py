"""The built site, in a real browser."""

import os
import shutil
import subprocess
import sys
from urllib.parse import unquote, urlparse
from urllib.request import url2pathname

import pytest
from helpers import ROOT
from selenium import webdriver

INSPECT = r"""
const done = arguments[0];
Promise.resolve(window.MathJax?.startup?.promise).then(() => {
  const all = selector => [...document.querySelectorAll(selector)];
  const prose = document.querySelector("article").cloneNode(true);
  prose.querySelectorAll("pre, code, mjx-container").forEach(node => node.remove());
  const edge = document.querySelector("article").getBoundingClientRect().right + 1;
  done({
    links: all("a[href]").map(a => a.href),
    ids: all("[id]").map(node => node.id),
    formulas: all("mjx-container").length,
    problems: [
      ...all("img").filter(image => !image.naturalWidth || !image.alt).map(image => "image " + image.src),
      ...all("script[src], link[rel=stylesheet]").map(node => node.src || node.href)
        .filter(url => !url.startsWith("file:")),
      ...(prose.textContent.match(/\\[a-zA-Z(\[]+|\$|\*\*\w/g) || []).map(text => "raw markup " + text),
      ...all("mjx-merror, [data-mml-node=merror]").map(node => "bad formula " + node.textContent),
      ...all("article table, mjx-math, mjx-container > svg").filter(node => node.getBoundingClientRect().right > edge)
        .map(node => "cut off " + node.textContent.slice(0, 60)),
    ],
  });
});
"""


@pytest.fixture
def browser():
    binary, driver = shutil.which("chromium") or shutil.which("google-chrome"), shutil.which("chromedriver")
    if not (binary and driver):
        (pytest.fail if os.environ.get("REQUIRE_BROWSER") else pytest.skip)("Install chromium and chromedriver.")
    options = webdriver.ChromeOptions()
    options.binary_location = binary
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking disable-component-update"
    for flag in [*flags.split(), "disable-sync", "window-size=1400,1000", "host-resolver-rules=MAP * ~NOTFOUND"]:
        options.add_argument(f"--{flag}")
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        options.add_argument("--no-sandbox")
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as opened:
        yield opened


def test_every_page_renders_without_a_network(browser, tmp_path):
    subprocess.run([sys.executable, ROOT / "docs" / "book" / "build.py", tmp_path], check=True)
    pages = {}
    for path in [tmp_path / "index.html", tmp_path / "api.html", *tmp_path.glob("[dn]*/*.html")]:
        browser.get(path.as_uri())
        pages[str(path)] = browser.execute_async_script(INSPECT)
    assert len(pages) == 2 + len([*ROOT.glob("notebooks/*.ipynb"), *ROOT.glob("docs/*.md")])
    assert {name: page["problems"] for name, page in pages.items() if page["problems"]} == {}
    assert pages[str(tmp_path / "notebooks" / "00_summary.html")]["formulas"] > 20
    for link in {urlparse(link) for page in pages.values() for link in page["links"] if link.startswith("file:")}:
        target = url2pathname(link.path)
        assert os.path.isfile(target), link
        assert not link.fragment or unquote(link.fragment) in pages[target]["ids"], link

    browser.get((tmp_path / "index.html").as_uri())
    browser.execute_script(
        "document.querySelector('article').innerHTML = '<p>$x$</p><img src=none><table width=3000><td>x</table>'"
    )
    planted = browser.execute_async_script(INSPECT)["problems"]
    assert {problem.split()[0] for problem in planted} == {"image", "raw", "cut"}
