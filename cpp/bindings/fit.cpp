#include "fit/fit.hpp"

#include <mutex>

#include "bindings.hpp"
#include "infer/quantity.hpp"
#include "plaice/errors.hpp"

namespace plaice::core::python {
namespace {

template <class T>
using ByVariable = std::map<int, Ndarray<T>>;

template <class T>
std::map<int, std::vector<T>> to_vectors(const ByVariable<T>& arrays) {
  std::map<int, std::vector<T>> result;
  for (const auto& [number, array] : arrays) result[number] = to_vector(array);
  return result;
}

/// An objective that Python's threads may share.
struct SharedObjective {
  SharedObjective(const std::shared_ptr<const Setup>& setup, int threads)
      : objective(setup, setup->placement.start_effects), threads(threads) {
    objective.laplace().tolerance = Laplace::kFinestTolerance;
  }

  std::pair<double, std::vector<double>> evaluate(const std::vector<double>& x, bool with_gradient,
                                                  bool jacobian) {
    const std::vector<Coordinate>& coordinates = objective.setup().placement.coordinates;
    if (x.size() != coordinates.size())
      throw ModelError("x has ", x.size(), " elements, not ", coordinates.size(), ".");
    optimise::Point point = released(threads, py::none(), [&](Context& context) {
      const std::lock_guard lock(mutex);
      return with_gradient ? objective.at(as_vector(x), context)
                           : optimise::Point{{}, objective.value(x, context), {}};
    });
    if (jacobian)
      point.value -= objective.setup().log_jacobian(
          x, {point.gradient.data(), as_span(point.gradient).size()});
    return {point.value, {point.gradient.begin(), point.gradient.end()}};
  }

  Objective objective;
  int threads;
  std::mutex mutex;
};

void bind_objective(py::module_& module) {
  py::class_<SharedObjective>(module, "Objective")
      .def(py::init([](const Model& given, const Options& options, int threads) {
        const Model model = given;
        return released(threads, py::none(), [&](Context& context) {
          return std::make_unique<SharedObjective>(std::make_shared<Setup>(model, options, context),
                                                   threads);
        });
      }))
      .def_property_readonly("start",
                             [](const SharedObjective& self) {
                               return to_numpy(self.objective.setup().placement.start_x);
                             })
      .def_property_readonly("names",
                             [](const SharedObjective& self) {
                               const Setup& setup = self.objective.setup();
                               std::vector<std::string> names;
                               for (int j = 0; j < std::ssize(setup.placement.coordinates); ++j)
                                 names.push_back(setup.coordinate_name(j));
                               return names;
                             })
      .def("evaluate",
           [](SharedObjective& self, const Ndarray<double>& x, bool with_gradient, bool jacobian) {
             const auto [value, gradient] = self.evaluate(to_vector(x), with_gradient, jacobian);
             return std::pair(value, to_numpy(gradient));
           })
      .def("natural", [](const SharedObjective& self, const Ndarray<double>& x) {
        const Setup& setup = self.objective.setup();
        if (x.size() != std::ssize(setup.placement.coordinates))
          throw ModelError("x has the wrong length.");
        std::map<int, py::array_t<double>> result;
        for (const auto& [number, values] : setup.natural(to_vector(x)))
          result[number] = to_numpy(values);
        return result;
      });
}

/// Runs work(quantity, context) for the joined expressions, without the GIL.
template <class Work>
py::array_t<double> ask(const Fit& fit, const std::vector<HeldArray>& held, int threads,
                        Work work) {
  const std::vector<Array> expressions = items_of(held, fit.setup->model->shared_graph());
  return to_numpy(released(threads, py::none(), [&](Context& context) {
    Quantity quantity(fit, expressions);
    return work(quantity, context);
  }));
}

}  // namespace

void bind_fit(py::module_& module) {
  py::class_<Options>(module, "Options")
      .def(py::init([](const ByVariable<double>& start, const ByVariable<double>& fix,
                       const ByVariable<int>& tie, const std::set<int>& reml, int quadrature) {
        return Options{to_vectors(start), to_vectors(fix), to_vectors(tie), reml, quadrature};
      }));
  bind_objective(module);

  using Expressions = const std::vector<HeldArray>&;
  py::class_<Fit>(module, "Fit")
      .def(py::init(
          [](const Model& given, const Options& options, int threads, py::object progress) {
            const Model model = given;
            return released(threads, progress, [&](Context& context) {
              return Fit(std::make_shared<Setup>(model, options, context), context);
            });
          }))
      .def("refit",
           [](const Fit& fit, const ByVariable<double>& arrays, const Options& more, int threads,
              py::object progress) {
             std::map<int, Graph::Values> data;
             for (const auto& [number, array] : arrays)
               data[number] = std::make_shared<const std::vector<double>>(to_vector(array));
             return released(threads, progress,
                             [&](Context& context) { return fit.refit(data, more, context); });
           })
      .def_property_readonly("nll", &Fit::nll)
      .def_property_readonly("converged", &Fit::converged)
      .def_property_readonly("gradient",
                             [](const Fit& fit) {
                               return to_numpy(std::vector(fit.minimum.point.gradient.begin(),
                                                           fit.minimum.point.gradient.end()));
                             })
      .def_property_readonly("parameter_count", &Fit::parameter_count)
      .def_property_readonly("effect_count", [](const Fit& fit) { return fit.mode.size(); })
      .def_property_readonly("reml", [](const Fit& fit) { return fit.setup->given_options.reml; })
      .def_property_readonly("quadrature",
                             [](const Fit& fit) { return fit.setup->given_options.quadrature; })
      .def("data",
           [](const Fit& fit, int variable) { return to_numpy(*fit.setup->values.at(variable)); })
      .def("diagnose", &Fit::diagnose)
      .def("estimate",
           [](const Fit& fit, Expressions x, bool corrected, int threads) {
             return ask(fit, x, threads, [=](Quantity& quantity, Context& context) {
               return corrected ? quantity.corrected_estimate(context) : quantity.estimate(context);
             });
           })
      .def("variances",
           [](const Fit& fit, Expressions x, int kind, int threads) {
             return ask(fit, x, threads, [=](Quantity& quantity, Context& context) {
               return quantity.variances(static_cast<ErrorKind>(kind), context);
             });
           })
      .def("covariance",
           [](const Fit& fit, Expressions x, int kind, int threads) {
             return ask(fit, x, threads, [=](Quantity& quantity, Context& context) {
               return quantity.covariance(static_cast<ErrorKind>(kind), context);
             });
           })
      .def("wald_limits", [](const Fit& fit, Expressions x, double z, int threads) {
        return ask(fit, x, threads, [=](Quantity& quantity, Context& context) {
          return quantity.wald_limits(z, context);
        });
      });
}

}  // namespace plaice::core::python
