"""The site, slides and handouts, as a reader with no network sees them."""

import contextlib
import io
from html.parser import HTMLParser
from urllib.parse import unquote, urlsplit

import pytest

from coursekit._classroom.grading.master import read_master
from coursekit._cli.main import main
from tests.classroom.notebooks import code, save, solution, text
from tests.support import LESSONS, ROOT

pytest.importorskip("myst_nb", reason="needs the extra `site`")

LESSON = "02-sandwich-errors.html"
PHONE = {"width": 375, "height": 800}


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(path.read_text(encoding="utf-8"))
        self.ids = {attributes.get("id") for _, attributes in self.tags}

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    folder = tmp_path_factory.mktemp("published").resolve()
    with contextlib.redirect_stdout(io.StringIO()) as said:
        for command in ("site", "slides", "handouts"):
            assert main([command, "--out", str(folder / command)]) == 0
    (folder / "said.txt").write_text(said.getvalue(), encoding="utf-8")
    return folder


@pytest.fixture(scope="module")
def pages(out):
    return {path: Page(path) for path in (out / "site").rglob("*.html")}


@pytest.fixture
def offline(page):
    faults = []
    page.context.set_offline(True)
    page.on("pageerror", lambda error: faults.append(error))
    page.on("request", lambda sent: sent.url.startswith("http") and faults.append(sent.url))
    yield page
    assert faults == []


def test_the_build_has_nothing_to_report(out):
    said = (out / "said.txt").read_text(encoding="utf-8").splitlines()
    assert [line for line in said if not line.startswith("Files written")] == []


def test_every_link_leads_somewhere_and_nothing_is_loaded_from_elsewhere(pages):
    assert {lesson.stem for lesson in LESSONS} | {"guide", "reference"} < {p.stem for p in pages}
    for path, page in pages.items():
        for tag, attributes in page.tags:
            address = urlsplit(attributes.get("href") or attributes.get("src") or "")
            if address.scheme or address.netloc:
                assert tag == "a", (path.name, address)
                continue
            target = (path.parent / unquote(address.path)).resolve() if address.path else path
            assert target.is_file(), (path.name, address)
            assert not address.fragment or unquote(address.fragment) in pages[target].ids


def test_every_figure_is_described(pages):
    alts = [a.get("alt", "") for page in pages.values() for tag, a in page.tags if tag == "img"]
    assert len(alts) > 2 * len(LESSONS)
    assert [alt for alt in alts if len(alt) < 40 or "_images" in alt] == []


def test_no_master_or_hidden_check_is_in_the_site(out, pages):
    everything = "".join("".join(page.text.split()) for page in pages.values())
    for path in ROOT.glob("notebooks/assignments/*.ipynb"):
        secrets = ["".join(secret.split()) for secret in read_master(path).secrets]
        assert secrets and not [s for s in secrets if len(s) > 80 and s in everything]
    assert not [path for path in (out / "site").rglob("*") if path.suffix in (".ipynb", ".py")]


def test_an_instructors_own_folder_makes_a_site(tmp_path, capsys):
    save(tmp_path / "own" / "week 1.ipynb", [text("![A map](map.png) [on](gone.ipynb)"), code("1")])
    save(tmp_path / "own" / "exam.ipynb", [code(solution("SECRET"))])
    (tmp_path / "own" / "map.png").write_bytes((ROOT / "docs" / "widget.png").read_bytes())
    assert main(["site", "--lessons", str(tmp_path / "own"), "--out", str(tmp_path / "site")]) == 0
    said = capsys.readouterr().out
    assert "gone.ipynb" in said and "WARNING" not in said
    assert [path.name for path in tmp_path.glob("site/notebooks/*")] == ["week 1.html"]
    assert (tmp_path / "site" / "_images" / "map.png").is_file()


@pytest.mark.parametrize("folder", ["site/notebooks", "handouts"])
def test_a_lesson_has_its_formulas_and_fits_a_phone(folder, out, offline):
    offline.set_viewport_size(PHONE)
    offline.goto((out / folder / LESSON).as_uri())
    offline.wait_for_selector("mjx-container[display] svg")
    assert offline.locator("[data-mjx-error]").count() == 0
    assert offline.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]


def test_search_finds_a_lesson_whose_solutions_unfold(out, offline):
    offline.goto((out / "site" / "search.html").as_uri() + "?q=Koenker")
    offline.locator(f"ul.search a[href*='{LESSON}']").first.click()
    folded = offline.locator("details.answer", has_text="The solution").first
    folded.wait_for()
    assert not folded.locator("pre").is_visible()
    folded.locator("summary").click()
    assert "HC3" in folded.locator("pre").inner_text()


def test_the_keys_move_through_the_slides(out, offline):
    offline.goto((out / "slides" / LESSON).as_uri())
    offline.wait_for_function("document.querySelector('mjx-container') && location.hash")
    count = offline.locator("section").count()
    for key, number in [("ArrowLeft", 1), ("Space", 2), ("End", count), ("PageUp", count - 1)]:
        offline.keyboard.press(key)
        assert offline.locator("nav output").inner_text() == f"{number} / {count}"
        assert offline.locator("section:visible").count() == 1


def test_every_slide_fits_a_projector_in_large_letters(out, offline):
    offline.set_viewport_size({"width": 1280, "height": 720})
    measure = """async () => {
        await MathJax.startup?.promise;
        return slides.filter((slide, index) => {
            show(index + 1);
            return slide.scrollHeight > slide.clientHeight || slide.scrollWidth > slide.clientWidth
                || parseFloat(getComputedStyle(slide).fontSize) < 24
                || slide.querySelector('[data-mjx-error]');
        }).map(slide => slide.textContent.slice(0, 80));
    }"""
    for lesson in LESSONS:
        offline.goto((out / "slides" / f"{lesson.stem}.html").as_uri())
        assert offline.evaluate(measure) == [], lesson.name
