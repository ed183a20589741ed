"""The sentences that a certificate must list as assumed."""

from __future__ import annotations

from .equations import PI
from .problem import Problem

MODEL = "The plant obeys the stated model exactly, and nothing saturates{}."
READS = " The controller reads the {}, with no delay, loss or noise but what is stated."
SENTENCES = {
    "limits": "Stability, margins, rms and cost are those of the deviations while no limit is reached.",
    "deviations": "Cost and rms are those of the deviations: they leave ou"
    "t the outside signals and the constant terms.",
    "scenarios": "In a scenario each stated limit acts, and nothing else saturates. Every signal is zero before time "
    "0, and so is every state that has no stated start.",
    "pi": f"In the equations, pi is {PI}.",
    "sampling": "Samples are exactly dt apart, and the input is held constant between them.",
    "dead_time": "Each dead time is constant in time.",
    "unmodelled": "What the model leaves out multiplies each input by its own 1 + Δ, where Δ is linear, constant in "
    "time and stable, and its gain at each frequency is at most that of the stated ratio.",
    "prewarp": "The controller is discretised by Tustin's method with the stated step in place of dt. That step is "
    "2 tan(ω dt / 2) / ω, rounded to 15 digits or more.",
    "links": "Losses and noises of the sensor and the actuator are independent of each other and of all else, and are "
    "drawn afresh at each sample, except for stated bursts. The noises have zero mean. One packet carries "
    "all signals of its side.",
    "bursts": "Bursts follow a two-state Markov chain, with the stated share of losses and mean length.",
    "additive": "Only rms figures include the additive noise. With it, the mean square of a stable loop stays "
    "bounded, and no cost bound holds.",
    "parameters": "Each parameter is constant in time, and lies in its interval.",
    "tolerance": "The implemented gain is constant in time, and each entry is within the tolerance.",
}
IN_THE_FIRST_FORMAT = {
    "model": "The plant obeys the stated model exactly, and u = Kx acts on the true state with no delay or saturation.",
    "moments": "The noise is independent from step to step and of the initial state, with the stated moments.",
    "stationary": "In the log and in service, the noise has one mean and second moment, whatever happened before.",
    "selection": "No run or row was chosen by its outcome or counted twice, and the settings preceded the log.",
    "additive": "The claims omit the additive noise: with it a stable loop stays bounded, but no cost bound holds.",
}


def assumptions(problem: Problem, version: int) -> dict[str, str]:
    sides = (problem.sensor, problem.actuator)
    read = "stated outputs" if problem.reads_outputs else "true state"
    applies = {
        "limits": any(part.has_limit for part in problem.all_equations),
        "deviations": (problem.has_cost or problem.has_additive_noise)
        and any(part.driven for part in problem.all_equations),
        "scenarios": bool(problem.scenarios),
        "pi": any(part.has_pi for part in problem.all_equations),
        "sampling": problem.sampled and problem.m > 0,
        "dead_time": problem.states_dead_time or any(part.dead_times for part in problem.all_equations),
        "unmodelled": problem.unmodelled is not None,
        "prewarp": bool(problem.stated_controller and problem.stated_controller.is_prewarped),
        "links": any(side.random or any(side.variances["additive"]) for side in sides),
        "bursts": any(side.bursty for side in sides),
        "additive": problem.has_additive_noise,
        "parameters": bool(problem.names),
        "tolerance": problem.tolerance > 0,
    }
    model = MODEL.format(" but at a stated limit" if applies["limits"] else "")
    listed = {"model": model + READS.format(read) * (problem.m > 0)} | problem.noise.assumptions()
    listed |= {key: sentence for key, sentence in SENTENCES.items() if applies[key]}
    if "unmodelled" in listed and not problem.analogue:
        listed["unmodelled"] += " Δ acts on the samples, so nothing above half their rate is covered."
    if version <= 2:
        listed.pop("alignment", None)
    return {
        key: IN_THE_FIRST_FORMAT.get(key, sentence) if version == 1 else sentence for key, sentence in listed.items()
    }
