"""The built site, in a real browser."""

import os
import re
import runpy
import subprocess
import sys
from urllib.parse import unquote, urlparse
from urllib.request import url2pathname

import pytest
from helpers import ROOT, set_width

INSPECT = r"""
const done = arguments[0];
Promise.resolve(window.MathJax?.startup?.promise).then(() => {
  const all = selector => [...document.querySelectorAll(selector)];
  const prose = document.querySelector("article").cloneNode(true);
  prose.querySelectorAll("pre, code, .sig, mjx-container").forEach(node => node.remove());
  const article = document.querySelector("article");
  const onPhone = innerWidth < 500;
  const cutOff = node => {
    let right = node.getBoundingClientRect().right;
    for (let box = node.parentElement; box !== article; box = box.parentElement) {
      const overflow = getComputedStyle(box).overflowX;
      const edge = box.getBoundingClientRect().right;
      if (overflow === "visible" || right <= edge + 1) continue;
      if (!(onPhone && overflow === "auto")) return true;  // only a phone may need to scroll
      right = edge;
    }
    return right > Math.min(article.getBoundingClientRect().right, innerWidth) + 1;
  };
  done({
    links: all("a[href]").map(a => a.href),
    ids: all("[id]").map(node => node.id),
    width: innerWidth,
    formulas: all("mjx-container").length,
    problems: [
      ...all("img").filter(image => !image.naturalWidth || !image.alt).map(image => "image " + image.src),
      ...all("script[src], link[rel=stylesheet]").map(node => node.src || node.href)
        .filter(url => !url.startsWith("file:")),
      ...(prose.textContent.match(/\\[a-zA-Z(\[]+|\$|\*\*\w/g) || []).map(text => "raw markup " + text),
      ...all("mjx-merror, [data-mml-node=merror]").map(node => "bad formula " + node.textContent),
      ...all("article table, mjx-math, mjx-container > svg").filter(cutOff)
        .map(node => "cut off " + (node.closest("mjx-container") || node).textContent.slice(0, 60)),
    ],
  });
});
"""


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("book")
    subprocess.run([sys.executable, ROOT / "docs" / "book" / "build.py", folder], check=True)
    return folder


def test_the_book_has_three_parts_that_hold_every_page_once():
    contents = runpy.run_path(ROOT / "docs" / "book" / "build.py")["contents"]()
    parts = {
        name: re.findall(r"(\w+/\w[\w-]*|api)>?$", pages, re.M)
        for name, pages in re.findall(r":caption: (.*)\n\n([^`]*)", contents)
    }
    assert list(parts) == ["The paper", "Beyond the paper", "Tools"]
    files = [*ROOT.glob("notebooks/*.ipynb"), *ROOT.glob("docs/*.md")]
    pages = [page for part in parts.values() for page in part]
    assert sorted(pages) == sorted(["api", *(f"{path.parent.name}/{path.stem}" for path in files)])
    in_readme = re.findall(r"\]\((notebooks/\w+)\.ipynb\) \|", (ROOT / "README.md").read_text(encoding="utf-8"))
    assert in_readme == [page for page in pages if re.match("notebooks/(?!00)", page)], "The README has the same order."


def test_every_page_renders_whole_without_a_network(browser, site):
    paths = [site / "index.html", site / "api.html", *site.glob("[dn]*/*.html")]
    assert len(paths) == 2 + len([*ROOT.glob("notebooks/*.ipynb"), *ROOT.glob("docs/*.md")])
    for width in (1280, 400):
        set_width(browser, width)
        pages = {}
        for path in paths:
            browser.get(path.as_uri())
            pages[str(path)] = browser.execute_async_script(INSPECT)
        assert {page["width"] for page in pages.values()} == {width}
        assert {name: page["problems"] for name, page in pages.items() if page["problems"]} == {}, width

    assert pages[str(site / "notebooks" / "00_summary.html")]["formulas"] > 20
    for link in {urlparse(link) for page in pages.values() for link in page["links"] if link.startswith("file:")}:
        target = url2pathname(link.path)
        assert os.path.isfile(target), link
        assert not link.fragment or unquote(link.fragment) in pages[target]["ids"], link

    for width, overflow in [(1280, "auto"), (400, "hidden"), (400, "visible")]:
        set_width(browser, width)
        browser.get((site / "index.html").as_uri())
        faulty = f"<p>$x$</p><img src=none><div style=overflow-x:{overflow}><table width=3000><td>x</table></div>"
        browser.execute_script("document.querySelector('article').innerHTML = arguments[0]", faulty)
        planted = browser.execute_async_script(INSPECT)["problems"]
        assert {problem.split()[0] for problem in planted} == {"image", "raw", "cut"}
