"""Testing a whole certificate, and saying what it proves."""

from __future__ import annotations

import decimal
import json
from collections.abc import Iterator
from typing import Any

from .assumptions import assumptions
from .enclosures import rounded
from .errors import Rejected, Unusable, limit, require
from .older_formats import in_present_form, restrict_claim, restrict_document
from .packing import write_out
from .problem import Problem
from .quantities import QUANTITIES
from .rules import RULES
from .scenarios.rules import check_scenario, is_about_a_scenario, meanings
from .syntax import fields, items, parse, text, whole
from .verdict import Proved, verdict


def check(document: dict[str, Any]) -> Proved:
    """Test everything in a certificate, its verdict included. Returns each claim that has one bound, with it.

    Packed matrices are written out in place.
    """
    fields(
        document, "format verdict gain assumptions problem data confidence_set claims provenance", "controller places"
    )
    version = int(text(document["format"], "certkit/1", "certkit/2", "certkit/3")[-1])
    if version > 1:
        document.update(write_out(document))
    restrict_document(document, version)
    require(isinstance(document["provenance"], dict), "the provenance is an object")
    require(not isinstance(document["gain"], dict), "a gain is a matrix")
    if "controller" in document:
        require(document["gain"] is None and isinstance(document["controller"], dict), "a controller replaces the gain")
    problem = Problem(document["problem"], document.get("controller", document["gain"]))
    problem.version = version
    problem.places = whole(document.get("places", "200"), 4_001, "places")
    require(problem.places >= 200, "an exponential has at least 200 places")
    claims = items(document["claims"])
    limit(len(claims), 1_024, "claims")
    problem.noise.read_logs(document["data"], document["confidence_set"])
    require(not (problem.noise.objections and claims), "a log with objections supports no claim")
    proved = []
    for claim in claims:
        require(isinstance(claim, dict), "a claim is an object")
        if is_about_a_scenario(claim):
            check_scenario(claim, problem)
            continue
        rule = RULES[text(claim.get("rule"), *RULES)]
        restrict_claim(claim, problem, version)
        quantity = QUANTITIES.get(rule.bounds.rpartition("_")[0])
        require(quantity is None or quantity.exists(problem), "the problem has the quantity that a claim bounds")
        proved += [(part, rule.test(part, problem)) for part in in_present_form(claim, problem, version)]
    text(document["verdict"], verdict(proved, problem, version == 1, [*filter(is_about_a_scenario, claims)]))
    require(document["assumptions"] == assumptions(problem, version), "the assumptions are those that apply")
    return proved


def restate(document: dict[str, Any], proved: Proved) -> Iterator[str]:
    """What a checked certificate says. Its own text is shown as JSON in ASCII, on one line."""
    yield document["verdict"]
    shown = "title time dt states inputs outputs signals feedback transfer equations"
    shown += " dead_time unmodelled sensor actuator parameters tolerance require scenarios"
    yield from (f"{key}: {json.dumps(document['problem'][key])}" for key in shown.split() if key in document["problem"])
    noise = {key: x for key, x in document["problem"]["noise"].items() if key not in ("mean", "covariance")}
    yield f"noise: {json.dumps(noise)}"
    key, words = ("controller", "controller") if "controller" in document else ("gain", "gain, for u = Kx")
    yield f"{words}: {json.dumps(document[key])}"
    for claim, bound in proved:
        up = rounded(bound, 17, decimal.ROUND_CEILING)
        down = rounded(bound, 17, decimal.ROUND_FLOOR)
        signal = json.dumps(claim["signal"]) if "signal" in claim else "the plant's inputs together"
        yield "proved: " + RULES[claim["rule"]].meaning.format(up=up, down=down, signal=signal, band=claim.get("band"))
    for claim in filter(is_about_a_scenario, document["claims"]):
        yield from (f"proved: {meaning}" for meaning in meanings(claim))
    yield from (f"assumed: {sentence}" for sentence in document["assumptions"].values())
    if document["data"] is not None:
        yield f"The data summary of {document['data']['samples']} samples is taken as given: no log was read."
        yield from (f"objection to the log: {word}" for word in document["data"]["objections"])
        yield from (f"warning on the log: {word}" for word in document["data"].get("caveats", []))
        if doubts := document["data"].get("doubts"):
            yield f"warning on the log: with another delay or fit, these findings may change: {json.dumps(doubts)}"
        if delay := document["data"].get("rival_delay"):
            yield f"warning on the log: a delay of {delay}, outside the stated range, would change the verdict"


def run(content: bytes) -> tuple[int, str]:
    """The exit code for a file's content, and what to print."""
    try:
        document = parse(content)
        lines = "\n".join(restate(document, check(document)))
    except Unusable as error:
        return 2, f"unusable: {ascii(str(error))[1:-1]}"
    except Rejected as error:
        return 4, f"rejected: {ascii(str(error))[1:-1]}"
    return {"certified": 0, "refuted": 1, "inconclusive": 3}[document["verdict"]], lines
