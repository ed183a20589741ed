"""For each reduction in certkit/checker, the terms that its proof needs, and the same code with one left out.

A reduction mostly computes, and tests nothing, so knocking out tests does not reach it. Each entry is a function, an
expression in it, and what replaces that expression.
"""

LEFT_OUT: dict[str, list[tuple[str, str, str]]] = {
    "equations.meaning": [
        ("Equations._last", "int(back) + 1", "2"),
        ("Equations._tf", "ratios.discretised(fraction, side.step or side.dt, side.method)", "fraction"),
        ("Equations._switch", "self._sum(limited)", "{}"),
    ],
    "equations.netlist": [("Netlist.combined", "name in total", "False")],
    "equations.ratios": [
        ("Ratios.read", "self._reader.inverse(self.coefficients(numerator)[0])", "None"),
        ("Ratios._add", "a.denominator.gcd(b.denominator)", "self._one"),
    ],
    "equations.transfer": [("realised", "reader.inverse(den[0])", "one")],
    "loop.assembly": [
        ("Assembly.__init__", "side.delay + further", "side.delay"),
        ("Assembly.__init__", "side.width * side.holds", "0"),
        ("Assembly.expected", "form.through(of(b)) * b.weight", "form.through(of(b))"),
        ("Assembly.initial_moment", "st.x0 * (a * b)", "st.x0 * a"),
        ("Assembly.initial_moment", "st.x0 * (a * b)", "st.x0 * b"),
        ("Assembly._seen_draws", "sorted({NONE}.union(*reached), key=sorted)", "[NONE]"),
        ("Assembly._branches", "sensed.chance * sent.chance", "sensed.chance"),
        ("Assembly._branches", "sensed.chance * sent.chance", "sent.chance"),
        ("Assembly._variance", "side.noise_rms[draw[2]] ** 2", "side.noise_rms[draw[2]]"),
    ],
    "loop.diagram": [
        ("Diagram.solved", "inverse @ part", "part"),
        ("Diagram.solved", "(unit - around if around else unit).inverse(divisors)", "(unit - around).inverse(set())"),
        ("Diagram._sum", "-imaginary", "imaginary"),
    ],
    "loop.wiring": [
        ("Wiring.__init__", "(d, INPUTS)", "(d * 0, INPUTS)"),
        ("Wiring.__init__", "self._gain_noise(signal, st.sensor)", "signal"),
        ("Wiring.__init__", "self._additive_noise(signal, st.actuator)", "signal"),
        ("Wiring._port", "Link(signal, real, imaginary)", "Link(signal)"),
        ("Wiring._port", "eye(width) - chosen.T @ chosen", "eye(width) * 0"),
        ("Wiring._controlled", "b @ inner", "b @ inner * 0"),
        ("Wiring._delivered", "side.side in self._lost", "False"),
    ],
    "loop.channels": [
        ("Channel.onset", "loss / (1 - loss)", "loss"),
        ("Channel.outcomes", "1 - 1 / self.burst", "0"),
    ],
    "loop.controller": [
        ("Controller._joined", "c * self.sign", "c"),
        ("Controller._joined", "d * self.sign", "d"),
        ("Controller._joined", "placed(m, p, entries)", "Parametric.of(self.gain)"),
        ("Controller._discretised", "setting.divisors", "set()"),
        ("Controller._discretised", "c @ back @ b * (theta * h)", "d * 0"),
    ],
    "loop.entries": [("Entries.over", "setting.divisors", "set()")],
    "loop.family": [
        ("Loop.__init__", "x - self.tolerance", "x"),
        ("Loop.__init__", "x + self.tolerance", "x"),
        ("Loop.step", "self.statement.noise.admit_complex_signals(self)", "None"),
    ],
    "loop.model": [
        ("sampled", "through(a, jumps)", "arb_mat(identity(width) + a)"),
        ("sampled", "_covariance(a, jumps, pairs, n, places)", "([], fmpq_mat(0, 0))"),
        ("sampled", "width * (3 + 2 * size) + width ** 4", "0"),
    ],
    "loop.step": [
        ("Step.__init__", "setting.divisors | change.divisors", "set(setting.divisors)"),
        ("Step.__init__", "setting.divisors | change.divisors", "set(change.divisors)"),
        ("Step.__init__", "model.covariance * change.noise_factor", "model.covariance"),
        ("Step._noise", "self.model.noise_pairs()", "[]"),
        ("Step.fall", "self.rounding", "self.rounding * 0"),
        ("Step.rise", "self.rounding", "self.rounding * 0"),
        ("Step.demand", "strict or self.model.rounding > 0", "strict"),
        ("Step._past_the_mean", "self.model.weight", "1"),
        ("Step._past_the_mean", "self.model.mismatch", "None"),
        ("Step._flowed", "self._noise(here, into)", "Form(size)"),
        ("Step._flowed", "here.between(eye(size), drift)", "Form(size)"),
        ("Step._flowed", "enumerate(piece)", "enumerate(piece[:-1])"),
        ("Step._flowed", "enumerate(piece)", "enumerate(piece[1:], 1)"),
    ],
    "core.inequalities": [
        ("System.prove", "signs[divisor] < 0", "False"),
        ("System.prove", "abs(x)", "x"),
        ("System.prove", "tables['P'].values()", "list(tables['P'].values())[:1]"),
    ],
    "core.hull": [("_converted", "tables[0]", "(tables[0][0], tables[0][-1])")],
    "legacy.short_form": [
        ("bernstein", "d > 1", "False"),
        ("Nodes.__init__", "times * degree", "degree"),
        ("Nodes.weighted", "abs", "fmpq"),
    ],
    "core.parametric": [("Parametric.inverse", "divisors.update(denominator)", "None")],
    "core.transcendental": [
        ("bounds", "value.rad().fmpq() + fmpq(1, 2 ** 300)", "0"),
        ("on_grid", "fmpq(3, grid)", "fmpq(0)"),
    ],
    "core.products": [
        ("Product.enclosed", "d * (a > 1)", "0"),
        ("Product.enclosed", "d * (b > 1)", "0"),
        ("Product.enclosed", "d * (c > 1)", "0"),
        ("Product.enclosed", "abs(factor)", "factor"),
        ("Sum.below", "below.numerator - shift", "below.numerator"),
    ],
    "core.definite": [("by_square_root", "n * unit", "0")],
    "uncertainty.base": [
        ("Uncertainty.models", "not st.has_nominal", "False"),
        ("Uncertainty.models", "error is None or not st.k", "True"),
    ],
    "uncertainty.measured": [
        ("LogSums.allowance", "misfit ** 2", "misfit"),
        ("LogSums.models", "self.delays(misfit)", "[self.best_delay]"),
    ],
    "uncertainty.anytime": [
        ("least_radius", "arb(fit.error).sqrt()", "0"),
        ("least_radius", "arb(misfit).sqrt()", "0"),
        ("least_radius", "(level + 1) * (level + 2)", "1"),
    ],
    "uncertainty.hoeffding": [
        ("least_radius", "arb(fit.error).sqrt()", "0"),
        ("least_radius", "arb(misfit).sqrt()", "0"),
    ],
    "uncertainty.chernoff": [
        ("odds", "len(CHOICES)", "1"),
        ("weighted_total", "summary.squared_errors * size", "0"),
    ],
}
