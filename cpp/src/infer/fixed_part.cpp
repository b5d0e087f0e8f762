#include "infer/fixed_part.hpp"

#include <algorithm>

#include "derive/sweeps.hpp"
#include "plaice/errors.hpp"
#include "support/random.hpp"

namespace plaice::core {

std::vector<double> fixed_part(const Fit& fit, Context& context) {
  const Setup& setup = *fit.setup;
  std::vector<double> speeds(fit.mode.size());
  Random random(0.0);
  for (int number : setup.given_options.reml) {
    for (int effect : setup.placement.places[number].effects.positions()) {
      if (effect != Index::kHole) speeds[effect] = 1 + random.uniform();
    }
  }
  Frame frame(*setup.model, setup.placement);
  const Expr effects = frame.effects(), direction = constant(frame.graph(), std::move(speeds));
  std::vector<Expr> changes{zeros(frame.graph(), 0)};
  for (const Statement& statement : setup.model->statements()) {
    Array mean = frame.import(statement.subject);
    if (statement.distribution) {
      const Distribution d = frame.import(*statement.distribution);
      try {
        mean = mean - d.family->moments(d, mean).first;
      } catch (const ModelError&) {  // it has no mean, so its location stands in
        const Distribution& base = d.parts.empty() ? d : d.parts[0];
        mean = base.arguments.empty() ? mean : base.arguments[0];
      }
    }
    const Expr change = pushforward(mean.flat(), {&effects, 1}, {&direction, 1});
    // Sorting forgets the rows, so each change carries a mark of its observed value.
    const Array observed = frame.import(statement.subject);
    const bool is_marked = statement.variable >= 0 && observed.size() == change.size();
    changes.push_back(is_marked ? change * (2.0 + sin(observed.flat())) : change);
  }
  Workspace workspace = frame.compile({{concat(changes)}}).start(setup.values);
  workspace.set(Program::kParameterInput, setup.placement.start_parameters);
  workspace.set(Program::kEffectInput, setup.placement.start_effects);
  workspace.run(0, context);
  std::vector<double> found;
  std::ranges::copy_if(workspace.result(0, 0), std::back_inserter(found),
                       [](double x) { return x != 0 && !std::isnan(x); });
  std::ranges::sort(found);
  return found;
}

}  // namespace plaice::core
