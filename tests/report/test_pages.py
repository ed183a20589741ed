import re
import shlex
from html.parser import HTMLParser

import matplotlib
import pytest
from flint import fmpq, fmpq_mat
from markdown_it import MarkdownIt

from certkit.report.content.conditions import approx_slack, inequalities, ranks
from certkit.report.pages.render import check_again, html_report, markdown_report, markdown_text
from certkit.report.text import printable
from tests.report.samples import HOSTILE, KINDS, chain, html, result, sample, upper
from tests.studies import studies_except

PLOTS = {"anytime": 7, "hoeffding": 7, "hostile": 7, "not stabilisable": 1, "no gain": 1, "deadbeat": 4, "no input": 3}
PLOTS |= dict.fromkeys(["pole in the box", "objection", "huge"], 0)
MARKDOWN = MarkdownIt("commonmark").enable(["table", "strikethrough"])


class Page(HTMLParser):
    def __init__(self, source):
        super().__init__()
        self.tags, self.attributes, self.text = [], [], ""
        self.feed(source)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.attributes += attributes

    def handle_data(self, data):
        self.text += data


@pytest.mark.parametrize(
    "kind",
    studies_except(
        KINDS, "full", "unstable", "edge", "nothing", "additive", "anytime", "hostile", "objection", "huge", "no gain"
    ),
)
def test_each_kind_has_a_self_contained_page(kind):
    r, source = sample(kind), html(kind)
    page = Page(source)
    assert (
        page.tags.count("svg") - (kind != "no input")
        == PLOTS.get(kind, 5)
        == page.text.count("Illustration, not proof.")
    )
    assert ("There is no plot" in page.text) == (PLOTS.get(kind) == 0)
    assert all(sentence in page.text for sentence in [*r.assumptions, *r._explanation.conclusion, "certkit verify"])
    ids = [value for name, value in page.attributes if name == "id"]
    links = [value for name, value in page.attributes if name in ("href", "src")]
    assert len(ids) == len(set(ids))
    assert set(links + re.findall(r"url\((.*?)\)", source)) <= {f"#{name}" for name in ids}
    assert not {"script", "link", "img", "iframe"} & set(page.tags)


@pytest.mark.parametrize("kind", KINDS)
def test_markdown_and_the_notebook_say_the_same(kind):
    r = sample(kind)
    for source in (MARKDOWN.render(markdown_report(r._explanation)), r._repr_html_()):
        text = Page(source).text
        assert r.verdict in text.lower()
        assert all(words in text for words in [*r.assumptions, *r._explanation.conclusion, *r._explanation.remarks])
        assert all(claim.figure in text or claim.brief in text for claim in r._explanation.headlines)


def test_a_page_is_the_same_each_time_whatever_the_users_settings():
    with matplotlib.rc_context({"text.usetex": True, "lines.linewidth": 9, "svg.fonttype": "path"}):
        again = html_report(KINDS["full"]()._explanation)
        assert matplotlib.rcParams["lines.linewidth"] == 9
    assert again == html("full")


def test_users_text_stays_text():
    r = sample("hostile")
    markdown = MARKDOWN.render(markdown_report(r._explanation, HOSTILE, HOSTILE))
    for source in (html("hostile"), r._repr_html_(), markdown):
        page = Page(source)
        assert printable(HOSTILE) in page.text
        assert not {"script", "img", "a"} & set(page.tags)
        assert source.replace("\n", "").isprintable()
    assert Page(markdown).tags.count("th") == 6 and Page(markdown).tags.count("h2") == 1


@pytest.mark.parametrize(
    "words", ["- a", "+ a", "1. a", "2) a", "# a", "> a", "---", "~~a~~", "a\\", "&lt;", "![a](b)"]
)
def test_a_sentence_starts_no_markdown_block(words):
    page = Page(MARKDOWN.render(f"- {markdown_text(words)}"))
    assert (page.tags, page.text.strip()) == (["ul", "li"], words)


def test_the_notebook_styles_reach_nothing_else():
    style = re.search("<style>(.*)</style>", sample("full")._repr_html_(), re.S)[1]
    selectors = [part.strip() for rule in re.findall(r"([^{}]+)\{", style) for part in rule.split(",")]
    assert selectors and all(selector.startswith(".certkit") for selector in selectors)


def test_the_command_quotes_its_names_and_replays_logs():
    command = check_again(sample("full")._explanation, "-a; rm $b.json", "it's.toml")
    assert shlex.split(command) == ["certkit", "verify", "./-a; rm $b.json", "--problem", "it's.toml"]
    assert check_again(sample("full")._explanation, "c.json", None) == "certkit verify c.json"
    assert check_again(sample("anytime")._explanation, "c.json", None) == "certkit verify c.json --problem PROBLEM"


def test_digests_and_the_audit_are_shown_as_not_checked():
    assert re.search(r"not verified:\s+File\s*SHA-256", Page(html("hostile")).text)
    assert re.search(r"Data audit.*not verified:.*failed.*Check it again", Page(html("hostile")).text, re.S)
    assert "correlation, drift" in html("objection")


def test_every_matrix_that_passed_is_listed():
    verified = sample("full")._explanation.verified
    listed = {(group.rule, test.words): test for group in inequalities(verified) for test in group.tests}
    checklists = [verified.statement.checklist, *(theorem.checklist for theorem in verified.theorems.values())]
    assert {(checklist.rule, words) for checklist in checklists for words in checklist.passed} <= listed.keys()
    assert listed["cost_upper", "P − E*_K(P) − H_K ⪰ 0"][1:] == ("1 × 1", "1", "≈ 0", "0")
    assert listed["rate_upper", "γP − E*_K(P) ⪰ 0"][3:] == ("≈ 1", "1e-7")
    assert [(row.rank, row.full) for row in ranks(sample("anytime")._explanation.verified)] == [(1, 1)] * 4


def test_dependent_modes_show_in_the_ranks():
    twice = result(modes=[[["1", "0"]], [["2", "0"]]], noise={"kind": "bounded", "bound": "1"})
    assert [(row.rank, row.full) for row in ranks(twice._explanation.verified)] == [(1, 2)]


def test_the_slack_does_not_depend_on_units():
    big = fmpq(10) ** 400
    assert approx_slack(fmpq_mat([[4, 1], [1, 1]])) == pytest.approx(0.5)
    assert approx_slack(fmpq_mat([[4 * big**2, big], [big, 1]])) == pytest.approx(0.5)
    assert approx_slack(fmpq_mat([[1, 0], [0, 0]])) == 0


def test_a_large_gain_is_shown_whole_below_its_corner():
    r = chain(13, "certified")
    first, last = html_report(r._explanation).partition('<section id="again"')[0].split('<section id="gain">')
    assert "only a corner" in first
    shown = [float(word) for word in re.findall(r"<td>([^<]+)</td>", last)]
    assert sorted(shown) == sorted(r.gain.ravel())


def test_the_points_that_a_search_tried_do_not_show():
    box = [{"name": "a", "lower": "0.9", "upper": "1"}]
    proved = result(upper("rate_upper", "0.5"), parameters=box, nominal=[["a", "1"]])._explanation.verified
    before = inequalities(proved)
    proved.statement.at([fmpq(19, 20)], proved.statement.checklist)
    assert inequalities(proved) == before
