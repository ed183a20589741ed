"""The knock-outs that change no answer, by the start of their names, and why each line stays."""

from tests.forgery.knockouts import Knockout

REASONS = {
    "An enclosure's ends lie strictly beside the number. Without a change, a stable loop has no root to show, and no "
    "margin above zero. On an edge of radius zero a delay has no size.": [
        "frequency._compare: size[",
        "frequency._gain: factor ** way >= 1",
        "frequency._phase: positive(claim['turn']",
        "frequency._rate: positive(claim['edge']",
    ],
    "The test of semidefiniteness tests symmetry again. Matrices called symmetric are all read in one way.": [
        "confidence.ConfidenceSet._prove: symmetric(rows,",
        "bounded.Bounded.member: symmetric(",
        "one_member.disturbed_power: symmetric(",
        "one_member.all_grow: symmetric(",
        "second.one_member.each_reaches: symmetric(",
        "learned_rate.rate_of_mean: symmetric(",
        "learned_rate.rate_two_sided: symmetric(",
        "statement.Statement._read_cost: symmetric(",
        "short_form._test: symmetric(",
        "second.statement.Statement.read_cost: symmetric(",
        "second.regressions.Data.region: symmetric(value['shape']",
        "second.short_form.short_form: symmetric(",
        "second.bounded.Bounded.member: symmetric(",
        "second.one_member.disturbed_power: symmetric(",
        "second.learned.rate_of_mean: symmetric(",
        "second.learned.rate_two_sided: symmetric(",
        "anytime.Anytime.prove: symmetric(",
        "chernoff.upper_moment: symmetric(",
        "second.regressions.Data.chernoff_bound: symmetric(",
    ],
    "A zero fails the inequality on the radius too. This names the cause.": [
        "confidence.ConfidenceSet._prove: positive(",
        "second.regressions.Data.region: positive(value['radius']",
    ],
    "The right side is already an upper bound, so equality would be sound too.": [
        "confidence.ConfidenceSet._prove: arb(radius) > least",
        "definite.by_square_root: 2 * row[i] > sum(map(abs, row)) + n * unit → 2 * row[i] >=",
        "second.regressions.Data.region: s > needed",
        "second.margins.gain_lower: decibels(",
        "second.margins.gain_upper: decibels(",
        "second.margins.phase_lower: turn_in_degrees(",
        "second.margins.phase_upper: turn_in_degrees(",
        "second.one_member.disturbed_power: definite(T)",
        "gain_margin._holds: decibels(factor ** way)[0] > bound →",
        "gain_margin._fails: decibels(factor ** way)[1] < bound →",
        "phase_margin.phase_lower: 2 * degrees(1 - turn, turn)[0] > bound →",
        "phase_margin.phase_upper: 2 * degrees(1 - turn, turn)[1] < bound →",
    ],
    "A later comparison with the same number fails too. This names the cause.": [
        "cost.cost_upper: nonnegative(",
        "rate.rate_upper: nonnegative(",
        "short_form._test: nonnegative(",
        "gain_margin._fails: nonnegative(",
        "loss_margin.loss_upper: nonnegative(",
        "noise_margin.noise_margin: nonnegative(",
        "phase_margin.phase_lower: positive(",
        "phase_margin.phase_upper: nonnegative(",
        "second.cost.cost_upper: nonnegative(",
        "second.margins.gain_upper: nonnegative(",
        "second.margins.loss_upper: nonnegative(",
        "second.margins.phase_lower: positive(",
        "second.margins.phase_upper: nonnegative(",
    ],
    "It makes a difference only for an unstable loop, and the kernel asks for a proof of stability.": [
        "gain_margin._fails: factor ** way >= 1 → factor ** way > 1",
        "loss_margin.loss_upper: side.loss <= share <= side.most_loss → side.loss < share <= side.most_loss",
        "phase_margin.phase_upper: positive(",
        "sensitivity.goal: step.system.demand(step.p, 'P')",
        "sensitivity.sensitivity_power: d > 0 → d >= 0",
        "sensitivity.sensitivity_power: d > 0 and u >= peak ** 2 * d → u >=",
        "second.margins.gain_upper: size >= 1 → size > 1",
        "second.margins.loss_upper: side.loss <= share <= side.most → side.loss < share <= side.most",
        "second.margins.phase_upper: positive(",
        "second.peaks.sensitivity_upper: step.demands.add(step.P, 'P')",
        "second.peaks.sensitivity_power: d > 0 → d >= 0",
        "second.peaks.sensitivity_power: d > 0 and peak ** 2 * d <= u → peak",
    ],
    "The best fit is always a model. Without the test, a kind that had none would prove anything.": [
        "every_member.prove: len(witness) == len(loop.models) > 0 → len(witness) == len(loop.models)",
        "second.every_member.for_all: require(bool(trees)",
    ],
    "A semidefinite P that falls strictly is definite.": [
        "step.Step.demand_stability: self.system.demand(self.p, 'P', strict=True) → self.",
        "second.every_member.stable: step.demands.add(step.P, 'P', strict=True) → step.",
    ],
    "A learned model's P must be semidefinite, and such an eigenmatrix would be a sound witness.": [
        "one_member.read_instability: require(not loop.statement.noise.from_logs",
        "second.one_member.failure_fields: require(not problem.noise.from_logs",
    ],
    "Reading the token as a number rejects it too. This names the cause.": [
        "expressions.Reader._atom: require(token != ''",
        "second.expressions.Expressions.atom: require(re.fullmatch(NUMERAL",
    ],
    "No controller can be stated without an input, and a singular G cannot be solved for. This names the cause.": [
        "measured.Measured.__init__: st.m > 0 and st.reads_outputs → st.reads_outputs",
        "measured.Measured.__init__: st.m > 0 → ",
        "second.measured.Measured.__init__: problem.m > 0 and problem.reads_outputs → problem.reads_outputs",
        "second.measured.Measured.__init__: problem.m > 0 → ",
        "second.measured.Measured.fits: definite(",
    ],
    "The main inequality has this multiplier, less something semidefinite, on its diagonal.": [
        "tolerance.step_with_multipliers: step.system.demand(weight,",
    ],
    "A measured plant's leaf without R is rejected in every format.": [
        "short_form.without_short_leaves: st.noise.has_modes and (not st.noise.is_known) and (st.k > 0) → not",
    ],
    "It only saves work.": [
        "short_form.without_short_leaves: claim['rule'] in RULES and loop.is_direct and "
        "(loop.box or not st.noise.is_known) → claim['rule'] in RULES and loop.is_direct",
        "definite.is_semidefinite: len(group) > 6 → len(group) >= 6",
        "definite.is_semidefinite: len(group) == len(rows)",
        "definite.is_semidefinite: len(group) > 24 → len(group) >= 24",
        "definite.is_semidefinite: len(group) > 24 → False",
        "definite.by_square_root: (least := min(cuts)) < 0 → (least := min(cuts)) <= 0",
        "definite.definite_below: a.size < LEAST_ENCLOSED → a.size <=",
        "definite.definite_below: a.size < LEAST_ENCLOSED → False",
        "ranks.visible_basis: basis.nrows() < len(place) and (batch := list(islice(pairs, max(200, len(place))))) → (",
        "second.matrices.dot: x and y",
        "definite.Checklist.all_semidefinite: self.counts[inequality] >= MOST_KEPT and a.nrows() <= 12 and "
        "has_positive_minors(a) → self.counts[inequality] >= MOST_KEPT and has",
        "rationals.matrix: len(flat) > 16 and (quick := _short_numbers(flat)) is not None → (",
        "controller.Controller._joined: in_s and n → in_s",
        "second.controller.Controller.added: n and theta is not None and (h := self.h) → theta",
        "second.plant.held: series[-1] and len(series) <= w → len",
        "packed.unpacked: isinstance(value, list) and value and isinstance(value[0], list | dict) → "
        "isinstance(value, list) and value",
        "second.signs.surely_definite: pivot <= 0 or max(map(abs, top), default=0) >> 2 * KEPT_BITS → pivot <= 0",
    ],
    "Of two claims with one bound, either may be kept.": [
        "kernel.Proof.admit: bound > held.bound → bound >= held.bound",
        "kernel.Proof.admit: bound < held.bound → bound <= held.bound",
    ],
    "The left side is already an upper bound, so equality would be sound too.": [
        "chernoff.upper_moment: weighted_total(noise, summary, z, p) < 1 →",
        "second.regressions.Data.chernoff_bound: total < p →",
    ],
    "It leaves out a term that is zero.": [
        "inequalities.Form.__init__: term.left and term.right →",
        "second.inequalities.on: term.left and term.right →",
        "model.weighted_pairs: left and right → right",
        "wiring.Wiring._additive_noise: rms and self._change.additive →",
        "second.assembly.Assembly.around: x and self.change.additive and old['one'] → self.",
    ],
    "A zero matrix could keep its divisors: they are proved not to be zero all the same.": [
        "parametric.Parametric.__init__: denominator and self.terms → denominator",
    ],
    "The next test bounds the distance of the whole ball from the rounded entry.": [
        "transcendental.on_grid: x.rad() < tiny and abs(x) < huge → abs(",
    ],
    "The same limit is then put on the width, which is at least the size.": [
        "assembly.Assembly.__init__: limit(self.size,",
        "second.assembly.Assembly.__init__: limit(self.size,",
    ],
    "The tables that are derived from a transfer function then have the wrong shape. This names the cause.": [
        "controller.Controller.__init__: require(form not in ('num', 'pid') or m == p == 1",
        "controller.Controller.__init__: m == p == 1 →",
        "statement.Statement._transfer: is_single and self.reads_outputs and (not self.has_cost) → self.",
    ],
    "The missing kd is then read as a coefficient, and is no string. This names the cause.": [
        "controller.Controller._add_pid: require(kd is not None",
        "second.controller.Controller.read_pid: require(tf is None",
    ],
    "A zero cannot be inverted, which comes next. This names the cause.": [
        "entries.Entries.over: require(all(divisors)",
    ],
    "A measured plant must state its feedback, and has as many outputs as states.": [
        "statement.Statement.is_direct: self.noise.has_modes and (not self.source.keys() & further) → not",
        "statement.Statement._read_plant: output is not None or p in (0, n) or (not self.noise.has_modes) → "
        "output is not None or p in",
        "second.problem.Problem.__init__: self.noise.has_modes and (not wired) → not",
        "second.statement.Statement.read_plant: self.output is not None or p in (0, n) or (not has_modes) → "
        "self.output is not None or p in",
    ],
    "Each kind that has an unknown part refuses a continuous plant. Without the test, a new one need not.": [
        "step.Step.__init__: require(not (st.is_continuous and model.mismatch)",
        "second.step.Step.__init__: require(not (problem.continuous and model.mismatch)",
    ],
    "A sampled plant has a dt. This tells the type checker.": [
        "step.Step.__init__: st.is_sampled and st.dt and (not flow) → st.is_sampled and (not",
    ],
    "The root of a negative number is no number, and fails the comparison. This names the cause.": [
        "chernoff.weighted_total: require(seen >= 0",
    ],
    "No chain has bursts and a loss of zero, which is tested next. This names the cause.": [
        "second.channels.Channel.__init__: value['on_loss'] is None and (not self.bursty) → value",
    ],
    "Only a rule that asks for the memory reads it.": [
        "second.assembly.Assembly.branches_of: self.change.memory and draws == SURE → draws",
    ],
    "What is not a name, or is no number, is refused when it is read next. This names the cause.": [
        "meaning.Equations._last: signal.kind == 'name' and (not self._is_signal(signal.word)) → not",
        "meaning.Equations._limit: signal.kind == 'name' and signal.word in self.side.reads → signal.word",
        "meaning.Equations._tf: tree.kind == 'name' and tree.word in ('s', 'z') → tree.word",
        "ratios.Ratios.read: tree.kind == 'name' and tree.word == self._variable → tree.word",
        "syntax.Parser._atom: (NAME.fullmatch(word) or NUMERAL.fullmatch(word)) and self._take(word) → self.",
        "syntax.Parser._close: has_left_line and",
        "second.equations.Equations.call_limit: signal.kind == 'name' and signal.word in self.context.reads → signal.w",
        "second.equations.Equations.constant: require(",
        "second.equations.Equations.ratio: node.kind == 'name' and node.word == variable → node.word",
    ],
    "Each caller has already proved that its matrix is definite.": [
        "second.matrices.determinant: require(pivot > 0",
        "second.matrices.determinant: pivot > 0 →",
    ],
    "Without a dt, a loop has either no bound on a rate or no use for one on the decay.": [
        "second.verdict.verdict: problem.dt and name == 'decay_lower' → name",
        "second.verdict.verdict: problem.dt and name.endswith('decay_upper') → name",
    ],
    "A plant that cannot be stabilised is refuted before that bound decides anything.": [
        "second.verdict.verdict: name == ('decay_upper' if problem.analogue else 'rate_lower') → False",
    ],
}


def excuse(knockout: Knockout) -> str | None:
    return next((why for why, starts in REASONS.items() if knockout.name.startswith(tuple(starts))), None)
