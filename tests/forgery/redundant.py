"""The knock-outs that change no answer, by the start of their names, and why each line stays."""

from tests.forgery.knockouts import Knockout

REASONS = {
    "An enclosure's ends lie strictly beside the number. Without a change, a stable loop has no root to show, and no "
    "margin above zero.": [
        "frequency._compare: size[",
        "frequency._gain: factor ** way >= 1",
        "frequency._phase: positive(claim['turn']",
        "second.frequency.asked: size[",
        "second.frequency.asked: (size := (factor if name == 'gain_up' else 1 / factor)) >= 1 →",
        "second.frequency.asked: positive(claim['turn']",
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
        "member.refute: positive(word, 'radius')",
        "second.one_member.Member.has_root: positive(",
        "sweep.Sweep.follow: positive(leaf['to']",
        "second.controller.Controller.read_prewarp: positive(",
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
        "second.every_member.with_multipliers: step.demands.add(U,",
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
        "definite.definite_below: not isinstance(a, Sum) or a.size < LEAST_ENCLOSED or (not a.products) → not",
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
        "characteristic.Determinants._rows: block.group is not None and intervals[axes + block.group][1] > 0 → block",
        "system.DelayedSystem._add_plant: st.is_sampled and st.has_late_states → st.is_sampled",
        "second.loop.Equations.add_plant: problem.sampled and problem.has_late_states → problem.sampled",
        "second.models.product: x and y",
        "flow.pieces: time not in options and",
        "flow.Flow._column: is_new and share is not None → is_new",
        "flow.Flow._follow: t == time and (x, t) in row",
        "second.band.Band.follow: time in span and demand.may_pass(*self.roughly((signal := demand.signal), forms, "
        "spreads)) → d",
        "second.sample.Sample.read_start: first < last and name in self.nexts",
        "parametric.Parametric.__add__: self and other",
        "parametric.Parametric.__mul__: not isinstance(factor, Parametric) and factor == 1 → factor",
        "controller.Controller.late: self.equations and self.has_dead_time → self.equations",
        "second.controller.Controller.late: self.equations and self.is_late → self.equations",
        "controller._require_no_bypass: st.m and st.has_late_states and (not st.reads_outputs) → st.m and (not",
        "second.controller.Controller.__init__: m and problem.has_late_states and (not problem.reads_outputs) → m "
        "and (not",
        "model._is_nilpotent: sum((a[i, i] for i in range(a.nrows()))) == 0 and (not "
        "any(a.charpoly().coeffs()[:-1])) → not",
        "replays.Replays._needed: lateness and replay not in found → lateness",
        "statement.Statement._read_dead_times: equations and equations.dead_times → equations",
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
        "statement.Statement._read_dead_times: require(self.noise.is_known or",
        "second.statement.Statement.read_dead_times: require(known or",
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
    "What is left of the condition, or its caller, implies this part. It tells the type checker.": [
        "controller.Controller.late: self.equations and self.has_dead_time → self.has",
        "controller.Controller._add_pid: kd and tf → tf",
        "diagram.Diagram._sum: real is not None and imaginary is not None → imaginary",
        "quotients.Quotient.__eq__: isinstance(other, Quotient) and self.numerator == other.numerator and "
        "(self.denominator == other.denominator) → self.",
        "second.functions.Function.__eq__: isinstance(other, Function) and self.terms == other.terms → self.",
        "second.controller.Controller.late: self.equations and self.is_late → self.is_late",
        "second.controller.Controller.running: opened and self.equations → opened",
        "second.every_member.CellTest.sweep: high is not None and low < high and (end is None or high < end) → low",
        "second.verdict.verdict: problem.dt and (most := problem.required.get('rate')) is not None → (most",
    ],
    "The same has been tested on every way to this line.": [
        "circuit.Circuit.__init__: require(not obstacle(st)",
        "family.Loop.member_step: self.is_direct and change is STATED → self.is_direct",
        "replays.Replays.__init__: require(min(values) >= 0",
        "statement.Statement._read_plant: nominal is None and output is None and self.noise.has_modes → nominal is "
        "None and output",
    ],
    "The loop's equations refuse a random part too. This refuses it before the member is read.": [
        "second.frequency.test: require(problem.is_certain",
    ],
    "Only a rate or a decay has an inset, and neither has a feedback that could be fed.": [
        "member._crosses: question.inset == 0 and any((x != 0 for x in fed[:function.fed or count])) → any",
        "second.one_member.Member.crosses: question.inset == 0 and any(map(any, pairs[:ports or None])) → any",
    ],
    "A control point is then zero, and lies in no half-plane. This names the cause.": [
        "sweep.Stretch.__init__: require(high is not None or low > 0",
        "sweep.Stretch.__init__: low > 0 →",
        "second.every_member.CellTest.sweep: require(high is not None or low > 0",
        "second.every_member.CellTest.sweep: low > 0 →",
        "second.every_member.CellTest.__init__: require(bool(f.chi)",
    ],
    "Two open half-planes that share a value are never opposite, so the two sides cannot be equal.": [
        "second.every_member.for_every_member: abs(turns - loop.degree) <= 1 →",
        "second.every_member.for_every_member: abs(a - b) <= 1 →",
    ],
    "The radius is a lower bound all the same, and 2π times a rational frequency is no pole of a rational ratio.": [
        "second.one_member.Member.crosses: require(sides[1].below() > 0",
        "second.one_member.Member.crosses: sides[1].below() > 0 →",
    ],
    "One side has been moved outward, past its rounding, so equality would be sound too.": [
        "second.one_member.Member.has_root: here * most * (1 + SLIP) < beside * beside →",
        "second.one_member.Member.crosses: back > sent * (1 + SLIP) →",
        "second.demands.Demand.is_decided_by: peak == self.level and self.always → peak == self.level",
        "second.demands.demands_of: first[0] > 0 →",
        "second.demands.demands_of: first[1] < 0 →",
        "controller.Controller._read_prewarp: omega * dt < bounds(arb.pi)[0] →",
        "controller.Controller._read_prewarp: 1 - PREWARP_ERROR < lower < upper < 1 + PREWARP_ERROR → 1 - "
        "PREWARP_ERROR <= l",
        "controller.Controller._read_prewarp: 1 - PREWARP_ERROR < lower < upper < 1 + PREWARP_ERROR → 1 - "
        "PREWARP_ERROR < lower <= ",
        "controller.Controller._read_prewarp: 1 - PREWARP_ERROR < lower < upper < 1 + PREWARP_ERROR → 1 - "
        "PREWARP_ERROR < lower < upper <=",
        "second.controller.Controller.read_prewarp: below < angle < above → below <= angle <",
        "second.controller.Controller.read_prewarp: below < angle < above → below < angle <=",
        "second.verdict.verdict: logarithm(most)[1] < -x → logarithm(most)[1] <=",
    ],
    "The bound is a round number with room to spare, so the number itself would do too.": [
        "taylor.require_finite: np.abs(a) < HUGE →",
        "taylor.double: abs(value) < 2 ** 400 →",
        "taylor.exp_above: x < HUGE →",
        "second.taylor.in_range: -LARGEST < x < LARGEST → -LARGEST <= x <",
        "second.taylor.in_range: -LARGEST < x < LARGEST → -LARGEST < x <=",
        "second.numbers.Disk.exp: abs(self.x) + self.radius < 10 ** 15 →",
    ],
    "Without a final value the deviation is the empty sum, whose enclosure holds zero.": [
        "figures.of_every_run: DEVIATION in signals and (first[1] < 0 or first[0] > 0) → first",
        "figures.of_one_run: DEVIATION in signals and (first[1] < 0 or first[0] > 0) → first",
    ],
    "Up to the highest degree of a plan, the next limit implies this one.": [
        "taylor.Monomials.__init__: limit(comb(",
        "second.taylor.Monomials.__init__: limit(comb(",
    ],
    "The limit on the samples in the dead times counts these too. This one ends the work sooner.": [
        "replays.Replays._needed: limit(len(found)",
        "second.dead_time.lengthened: limit(len(replays), 1000",
    ],
    "It only words a message.": [
        "signs._disorder: at and",
    ],
    "A ball around zero fails either way, and a divisor that is exactly zero has been refused.": [
        "taylor.quotient: abs(denominator) > 0 →",
    ],
    "Without it the enclosure is as sound, and may be wider.": [
        "course.Course._switch: not others and reach > TIE * (sizes(given.terms) @ "
        "np.abs(self.sample.instant.centre[:, row])) → not others",
        "second.flow.Flow.__init__: piece.is_held(term[0]) and term[1] in piece.kinks → piece",
    ],
    "No sweep counts right on an edge of radius zero, and a member's edge is at least the root of a positive bound.": [
        "second.frequency.asked: positive(claim['edge']",
    ],
    "It only bounds the work, and no test is large enough to need it.": [
        "second.loop.Equations.expand: limit(work,",
        "second.circuit.Circuit.needed_terms: limit(",
    ],
}


def excuse(knockout: Knockout) -> str | None:
    return next((why for why, starts in REASONS.items() if knockout.name.startswith(tuple(starts))), None)
