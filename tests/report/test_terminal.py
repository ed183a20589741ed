import pytest

from certkit.checker.uncertainty.regression import OBJECTIONS
from certkit.report.content.explanation import UNCHECKED
from certkit.report.text import clipped, printable
from tests.report.samples import KINDS, NINES, ROBUST, chain, full, known, learned, lower, result, sample, upper

SAYS = {
    "full": ["between 0.4999999 and 0.5000001", "square root: at most 0.7072", "at most 25% above", "from 1 to 2.99"],
    "missed": ["This gain misses", "at least 0.4999999", "neither proved nor refuted", "another may do better"],
    "unstable": ["not mean-square stable", "at least 1.25"],
    "not stabilisable": ["No controller can", "holds no gain"],
    "no gain": ["not proved that none can"],
    "no input": ["The plant is mean-square stable", "no input"],
    "additive": ["Cost without the additive noise", "does not bound the cost of the plant with its additive noise"],
    "parameters": ["not mean-square stable at mass = 0.5", "mass from 0.5 to 2", "for the worst case"],
    "tolerance": ["for every gain within the tolerance", "within 0.05"],
    "wide tolerance": ["not mean-square stable with a gain within the tolerance (K = [0], for u = Kx)"],
    "bounded": ["for every noise sequence within the bound", "a length of 0.25"],
    "bounded unstable": ["under a constant noise within the bound (w = [1])"],
    "anytime": ["90% confidence", "10,000", "the data summary is taken as given", "--problem"],
    "hoeffding": ["The logs were replayed", "method hoeffding"],
    "bound alone": ["from the noise bound alone", "no confidence set is used"],
    "huge": ["at least 1e800", "1e500"],
}


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_is_put_in_words(kind):
    r = sample(kind)
    text = r.explain()
    assert str(r).isascii() and all(sentence in str(r) for sentence in r.assumptions)
    assert text.startswith(f"Verdict: {r.verdict}\n")
    assert [words for words in SAYS.get(kind, []) + r.assumptions if words not in text] == []
    assert ("taken as given" in text) == (r.samples is not None and not r.replayed)
    assert ("% confidence" in text) == (r.confidence is not None and r.rate.upper is not None)


def test_the_gain_is_shown_with_its_names_and_sign():
    text = str(full(states=["angle"], inputs=["torque"]))
    assert "Gain K, for u = Kx\n          angle\n  torque   -0.5\n" in text
    assert "MATLAB and python-control write u = -Kx, so their K is the negative" in text


def test_a_wide_gain_is_folded_and_a_cut_is_admitted():
    r = chain(50, "certified")
    table = str(r).partition("Gain K")[2].partition("Assumed")[0]
    assert "level_6" in table and "only a corner" in table
    assert max(map(len, table.splitlines())) <= 102


def test_a_rate_just_below_one_is_not_shown_as_one():
    r = result(upper("rate_upper", NINES), lower("rate_growth", NINES[:-1] + "8"), noise=known("0.74" + "9" * 28))
    assert "between 1 - 2e-30 and 1 - 1e-30" in str(r)
    assert "square root: at most 1 - 5e-31 a step" in r.explain()


def test_a_cost_that_no_controller_reaches_is_not_blamed_on_the_gain():
    reason = full(require={"rate": None, "cost": "1"}).reason
    assert "No stabilising controller meets" in reason and "another may" not in reason


def test_the_reason_has_failed_checks_and_advice_after_what_was_proved():
    audit = [
        {"check": "correlation", "passed": False, "message": "Lag 1 is at 0.9."},
        {"check": "bound", "passed": True, "message": "All is within the bound."},
    ]
    r = learned(objections=["correlation", "drift"], provenance={"audit": audit, "advice": ["Sample more slowly"]})
    assert r.reason.endswith(f"The residuals drift over the log. {UNCHECKED} Lag 1 is at 0.9. Sample more slowly.")
    assert "within the bound" not in r.reason


def test_a_refutation_starts_with_what_is_refuted():
    assert sample("missed").reason.startswith("This gain misses")


def test_provenance_cannot_replace_the_sentence_for_an_objection():
    audit = [{"check": "drift", "passed": False, "message": "All is well."}]
    assert "The residuals drift" in learned(objections=["drift"], provenance={"audit": audit}).reason


def test_each_objection_has_its_own_sentence():
    assert len({learned(objections=[code]).reason for code in OBJECTIONS}) == len(OBJECTIONS)


def test_provenance_never_adds_to_a_certified_reason():
    r = learned(ROBUST, provenance={"advice": ["Safe at any speed."], "notes": ["Q was repaired."]})
    assert r.reason == sample("anytime").reason
    assert str(r).endswith(f"{UNCHECKED}\n  - Q was repaired.")


@pytest.mark.parametrize("junk", [None, -7, True, [], [None, 1, []], [{"check": 1}], {"a": {}}, {1: None}, [""]])
def test_provenance_of_another_shape_is_passed_over(junk):
    names = ["certkit", "libraries", "solver", "files", "notes", "advice", "audit", "dt"]
    assert str(result(provenance=dict.fromkeys(names, junk))) == str(sample("nothing"))


def test_users_text_cannot_act_on_the_terminal_or_fake_a_line():
    r = sample("hostile")
    lines = str(r).split("\n")
    assert all(line.isprintable() for line in [*lines, r.reason, repr(r)])
    assert [line for line in lines if line.lstrip().startswith("Verdict")] == ["Verdict: inconclusive"]


def test_plain_escapes_what_is_not_text_and_keeps_what_is():
    assert printable("a\n\x1b[0m\u202e\udc80\x85") == r"a\n\x1b[0m\u202e\udc80\x85"
    for words in ["Drehzahl ω [°/s]", "角度", "می\u200cرود", "C:\\logs\\run 1.csv"]:
        assert printable(words) == words
    assert clipped("a" + " " * 200 + "b", 60) == "a b"
    assert clipped("x" * 100, 10) == "xxxxxxx..."
