#include "bindings.hpp"

#include "infer/fixed_part.hpp"
#include "infer/joint_normal.hpp"
#include "infer/profile.hpp"
#include "infer/replicates.hpp"
#include "infer/residuals.hpp"
#include "plaice/errors.hpp"

namespace plaice::core::python {
namespace {

using HeldArrays = const std::vector<HeldArray>&;

std::vector<Array> own(const Fit& fit, HeldArrays held) {
  return items_of(held, fit.setup->model->shared_graph());
}

void bind_replicates(py::module_& module) {
  // Appends (number, encoded estimates, converged) to `finished`, even if it is interrupted.
  module.def("fit_replicates", [](const Fit& fit, double seed, int first, int count,
                                  py::list finished, int threads, py::object progress) {
    std::vector<Replicates::Outcome> outcomes(count);
    std::exception_ptr interruption;
    try {
      released(threads, progress, [&](Context& context) {
        Replicates(fit, seed, context).fit(first, outcomes, context);
      });
    } catch (...) {
      interruption = std::current_exception();
    }
    for (int k = 0; k < count; ++k) {
      if (outcomes[k].estimates)
        finished.append(
            py::make_tuple(first + k, py::bytes(*outcomes[k].estimates), outcomes[k].converged));
    }
    if (interruption) std::rethrow_exception(interruption);
  });
  module.def("measure_replicates", [](const Fit& fit, double seed, const std::vector<int>& numbers,
                                      const std::vector<std::string>& estimates, HeldArrays held,
                                      int measure, double z, int threads) {
    if (numbers.size() != estimates.size()) throw Error("Each replicate needs its estimates.");
    const std::vector<Array> expressions = own(fit, held);
    return to_numpy(released(threads, py::none(), [&](Context& context) {
      return Replicates(fit, seed, context)
          .measure(numbers, estimates, expressions, static_cast<Replicates::Measure>(measure), z,
                   context);
    }));
  });
  module.def("newton_steps", [](const Fit& fit, double seed, int count, HeldArrays held,
                                int threads, py::object progress) {
    const std::vector<Array> expressions = own(fit, held);
    return to_numpy(released(threads, progress, [&](Context& context) {
      return Replicates(fit, seed, context).newton_steps(count, expressions, context);
    }));
  });
}

}  // namespace

void bind_inference(py::module_& module) {
  bind_replicates(module);

  module.def("simulate",
             [](const Fit& fit, double seed, bool new_effects, HeldArrays held, int threads) {
               const std::vector<Array> expressions = own(fit, held);
               return to_numpy(released(threads, py::none(), [&](Context& context) {
                 return Quantity(simulated_state(fit, seed, new_effects, context), expressions)
                     .estimate(context);
               }));
             });
  module.def("draws", [](const Fit& fit, double seed, int count, HeldArrays held, int threads) {
    const std::vector<Array> expressions = own(fit, held);
    return to_numpy(released(threads, py::none(), [&](Context& context) {
      return Quantity(fit, expressions).draws(count, seed, context);
    }));
  });
  module.def("precision", [](const Fit& fit, int threads) {
    const SparseMatrix matrix = released(
        threads, py::none(), [&](Context& context) { return joint_precision(fit, context); });
    return py::make_tuple(matrix.row_count, to_numpy(matrix.rows), to_numpy(matrix.columns),
                          to_numpy(matrix.values));
  });
  module.def("profile", [](const Fit& fit, const HeldArray& held, double rise, int steps,
                           int threads, py::object progress) {
    const Array expression = own(fit, {held})[0];
    py::list result;
    for (const Profile& one : released(threads, progress, [&](Context& context) {
           return profile(fit, expression, rise, steps, context);
         })) {
      result.append(py::make_tuple(to_numpy(one.values), to_numpy(one.nll), one.lower, one.upper));
    }
    return result;
  });
  module.def("fitted_moments", [](const Fit& fit, int variable, int threads) {
    const auto [means, variances] = released(threads, py::none(), [&](Context& context) {
      return fitted_moments(fit, variable, context);
    });
    return py::make_tuple(to_numpy(means), to_numpy(variances));
  });
  module.def("one_step_residuals", [](const Fit& fit, int variable, double seed, int threads) {
    return to_numpy(released(threads, py::none(), [&](Context& context) {
      return one_step_residuals(fit, variable, seed, context);
    }));
  });
  module.def("has_effects", [](const Fit& fit, const HeldArray& held) {
    return (own(fit, {held})[0].flat().node().depends & kEffects) != 0;
  });
  module.def("weights", [](const Fit& fit) {
    std::vector<HeldArray> found;
    const Model& model = *fit.setup->model;
    for (const Statement& statement : model.statements()) {
      if (statement.weights && !(statement.weights.flat().node().depends & ~kData))
        found.push_back({model.shared_graph(), statement.weights});
    }
    return found;
  });
  module.def("fixed_part", [](const Fit& fit) {
    return to_numpy(
        released(1, py::none(), [&](Context& context) { return fixed_part(fit, context); }));
  });
  // What a simulation cannot renew: the added terms, and the observations that have weights.
  module.def("unsimulated", [](const Fit& fit) {
    const Model& model = *fit.setup->model;
    std::vector<std::string> found;
    for (int k = 0; k < std::ssize(model.statements()) && found.size() < 3; ++k) {
      const Statement& statement = model.statements()[k];
      if (statement.weights) found.push_back("the weights of " + model.describe(k));
      if (statement.kind == Statement::Kind::Term &&
          statement.subject.flat().node().depends & ~kData)
        found.push_back(model.describe(k));
    }
    return found;
  });
}

}  // namespace plaice::core::python
