"""The table of the rules, by a claim's `rule`."""

from ..quantities import QUANTITIES
from . import cost, frequency, learned, margins, misfit, optimum, peaks, rate
from .base import Rule

ALL = "every loop of the family"
SOME = "some loop of the family"
BEST = "for some plant of the family,"
RATE = SOME + " has a rate of at least {down}"
PEAK = SOME + " has a peak sensitivity of at least {down} at {signal}"
FITS = "every plant that fits the log within a misfit of {down} gives"
RULES = {
    "rate_upper": Rule(rate.rate_upper, "rate_upper", ALL + " has a rate of at most {up}"),
    "rate_lower": Rule(rate.rate_lower, "rate_lower", RATE),
    "rate_edge": Rule(rate.rate_lower, "rate_lower", RATE),
    "rate_growth": Rule(rate.rate_growth, "rate_lower", RATE),
    "rate_equilibrium": Rule(rate.rate_equilibrium, "rate_lower", RATE),
    "rate_of_mean": Rule(learned.rate_of_mean, "rate_lower", RATE),
    "rate_two_sided": Rule(learned.rate_two_sided, "rate_lower", RATE),
    "decay_lower": Rule(rate.decay_lower, "decay_lower", ALL + " has a decay of at least {down} /s"),
    "decay_upper": Rule(rate.decay_upper, "decay_upper", SOME + " has a decay of at most {up} /s"),
    "noise_margin": Rule(
        rate.noise_margin, "noise_margin_lower", ALL + " stays stable with from 1 to {down} times the covariance"
    ),
    "cost_upper": Rule(cost.cost_upper, "cost_upper", ALL + " costs at most {up}"),
    "cost_lower": Rule(cost.cost_lower, "cost_lower", SOME + " costs at least {down}", True),
    "rms_upper": Rule(cost.rms_upper, "rms_upper", ALL + " has an rms of at most {up} in {signal}", True),
    "rms_lower": Rule(cost.rms_lower, "rms_lower", SOME + " has an rms of at least {down} in {signal}", True),
    "optimal_cost_lower": Rule(
        optimum.optimal_cost_lower, "optimal_cost_lower", BEST + " every stabilising controller costs at least {down}"
    ),
    "not_stabilisable": Rule(optimum.not_stabilisable, "not_stabilisable", BEST + " no controller stabilises"),
    "optimal_rate_lower": Rule(
        optimum.optimal_rate_lower, "optimal_rate_lower", BEST + " no controller gives a rate below {down}"
    ),
    "optimal_decay_upper": Rule(
        optimum.optimal_decay_upper, "optimal_decay_upper", BEST + " no controller gives a decay above {up} /s"
    ),
    "sensitivity_upper": Rule(
        peaks.sensitivity_upper, "sensitivity_upper", ALL + " has a peak sensitivity of at most {up} at {signal}", True
    ),
    "sensitivity_lower": Rule(peaks.sensitivity_lower, "sensitivity_lower", PEAK, True),
    "sensitivity_power": Rule(peaks.sensitivity_power, "sensitivity_lower", PEAK, True),
    "disk_power": Rule(
        peaks.disk_power, "disk_upper", SOME + " has a small-gain disk of at most {up} at {signal}", True
    ),
    "rate_of_all": Rule(
        misfit.rate_of_all,
        "rate_lower",
        "under the stated controller, every plant of the family gives a rate of at least {down}",
    ),
    "misfit_lower": Rule(misfit.misfit_lower, "misfit_lower", FITS + " a stable loop"),
    "refuted_misfit": Rule(misfit.refuted_misfit, "refuted_misfit_lower", FITS + " an unstable loop"),
    "misfit_upper": Rule(
        misfit.misfit_upper, "misfit_upper", "a plant with a misfit of at most {up} gives an unstable loop"
    ),
}
for name, lower, upper, words, unit in (
    ("gain_up", margins.gain_lower, margins.gain_upper, "an upward gain margin", " dB at {signal}"),
    ("gain_down", margins.gain_lower, margins.gain_upper, "a downward gain margin", " dB at {signal}"),
    ("phase", margins.phase_lower, margins.phase_upper, "a phase margin", " degrees at {signal}"),
    ("delay", margins.delay_lower, margins.delay_upper, "a delay margin", " whole samples"),
    ("loss", margins.loss_lower, margins.loss_upper, "a loss margin", ", from the stated share upward"),
    ("disk", peaks.disk_lower, peaks.disk_upper, "a disk margin", " at {signal}"),
):
    RULES[f"{name}_lower"] = Rule(lower, f"{name}_lower", f"{ALL} has {words} of at least {{down}}{unit}", True)
    RULES[f"{name}_upper"] = Rule(upper, f"{name}_upper", f"{SOME} has {words} of at most {{up}}{unit}", True)
for name, (_, words) in frequency.FORMS.items():
    good, bad = ("lower", "upper")[:: QUANTITIES[name].sign]
    for way, side, who in (("sweep", good, ALL), ("member", bad, SOME)):
        having = "has " + words.format("at least {down}" if side == "lower" else "at most {up}")
        stable = f"is {'un' * (way == 'member')}stable, with its unmodelled part"
        is_margin = name not in ("stability", "rate", "decay")
        RULES[f"{name}_{way}"] = Rule(
            frequency.test, f"{name}_{side}", f"{who} {having if words else stable}", is_margin
        )
