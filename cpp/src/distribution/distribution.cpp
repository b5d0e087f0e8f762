#include "distribution/distribution.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "plaice/detail/densities.hpp"
#include "plaice/errors.hpp"

namespace plaice::core {
namespace {

constexpr double kSimplexTolerance = 1e-8;

const Family* find_family(std::string_view name) {
  static const Families families = [] {
    Families all;
    add_continuous_families(all);
    add_discrete_families(all);
    add_composition_families(all);
    add_gaussian_families(all);
    add_compound_families(all);
    return all;
  }();
  for (const auto& family : families) {
    if (family->name == name) return family.get();
  }
  throw ModelError("There is no distribution called ", name, ".");
}

/// The rule that a value breaks, or null. NaN breaks none: its observation may be missing.
const char* broken_rule(Family::Range range, double x) {
  using enum Family::Range;
  if (range == Any) return nullptr;
  if (range == Positive && x <= 0) return "positive";
  if (range == NonNegative && x < 0) return "zero or more";
  if (range == Probability && (x < 0 || x > 1)) return "from 0 to 1";
  if (range == Correlation && std::abs(x) >= 1) return "strictly between -1 and 1";
  if (range == OneToTwo && (x <= 1 || x >= 2)) return "strictly between 1 and 2";
  return std::isinf(x) ? "finite" : nullptr;
}

std::vector<double> values_if_constant(const Array& x) {
  if (const auto known = x.flat().known()) return std::vector(x.size(), *known);
  if (x.flat().node().op != Op::Constant) return {};
  const std::span<const double> values = x.graph().values(x.flat().id());
  return {values.begin(), values.end()};
}

std::vector<int> last_axes(int count) {
  std::vector<int> axes(count);
  std::iota(axes.begin(), axes.end(), -count);
  return axes;
}

}  // namespace

Distribution::Distribution(std::string_view name, std::vector<Array> given,
                           std::vector<Distribution> given_parts,
                           std::shared_ptr<const FieldPattern> given_pattern)
    : family(find_family(name)),
      arguments(std::move(given)),
      parts(std::move(given_parts)),
      pattern(std::move(given_pattern)) {
  if (arguments.size() != family->parameters.size()) {
    throw ModelError(name, " takes ", family->parameters.size(), " arguments.");
  }
  for (Distribution& part : parts) {
    if (name == "Separable" && part.family->name == "Normal")
      part.family = find_family("Independent");
  }
  family->validate(*this);
  try {
    family->natural_shape(*this);
  } catch (const ModelError& error) {
    throw ModelError("The arguments of ", name, " do not fit together. ", error.what());
  }
  if (const std::string fault = family->fault(*this, values_if_constant); !fault.empty()) {
    throw ModelError(fault);
  }
}

int Distribution::event_rank() const { return family->event_rank(*this); }

Array Distribution::log_density(const Array& x) const {
  const Array outside =
      -math::kInfinity + density::nan_if(1.0 - throughout(equal(x, x), event_rank()));
  return where(family->possible(*this, x), family->log_density(*this, x), outside);
}

Array Distribution::log_tail(const Array& x, Tail tail) const {
  return family->log_tail(*this, x, tail);
}

Array Distribution::draw(const Array& current, Noise& noise) const {
  return broadcast_to(family->draw(*this, current, noise), current.shape());
}

Distribution Distribution::transformed(const std::function<Array(const Array&)>& change) const {
  Distribution result = *this;
  for (Array& argument : result.arguments) argument = change(argument);
  for (Distribution& part : result.parts) part = part.transformed(change);
  return result;
}

Family::Family(std::string name, std::vector<Parameter> parameters)
    : name(std::move(name)), parameters(std::move(parameters)) {}

Shape Family::natural_shape(const Distribution& d) const {
  Shape shape;
  for (const Array& argument : d.arguments) shape = broadcast_shapes(shape, argument.shape());
  for (const Distribution& part : d.parts) {
    shape = broadcast_shapes(shape, part.family->natural_shape(part));
  }
  return shape;
}

Array Family::possible(const Distribution& d, const Array& x) const {
  return throughout(is_finite(x), event_rank(d));
}

Array Family::log_density_of_present(const Distribution& d, const Array& x,
                                     const std::vector<bool>& missing) const {
  const int rank = event_rank(d);
  const int length = size_of({x.shape().end() - rank, x.shape().end()});
  for (int k = 0; k < x.size(); ++k) {
    if (missing[k] != missing[k / length * length]) {
      throw DataError(
          "element ", describe_position(x.shape(), missing[k] ? k : k / length * length),
          " is missing, but ", name, " needs each of its values whole or wholly missing.");
    }
  }
  return where(throughout(equal(x, x), rank), log_density(d, x), 0.0);
}

Array Family::log_mass(const Distribution& d, const Array& x) const {
  return is_discrete(d) ? d.log_density(x) : x.constant(-math::kInfinity);
}

Array Family::log_tail(const Distribution&, const Array&, Tail) const {
  throw ModelError(name, " has no cdf, so it cannot be censored or truncated either.");
}

std::pair<Distribution, Array> Family::one_at_a_time(const Distribution& d, const Array& x) const {
  if (event_rank(d) > 0) throw ModelError(name, " has no one-step residuals.");
  return {d, x};
}

std::pair<Array, Array> Family::moments(const Distribution&, const Array&) const {
  throw ModelError(name, " has no mean and variance in closed form.");
}

std::string Family::fault(const Distribution& d, const Evaluate& evaluate) const {
  for (std::size_t k = 0; k < parameters.size(); ++k) {
    const std::vector<double> values = evaluate(d.arguments[k]);
    for (int at = 0; at < std::ssize(values); ++at) {
      if (const char* rule = broken_rule(parameters[k].range, values[at])) {
        return text(name, "'s ", parameters[k].name, " must be ", rule, ", but ",
                    parameters[k].name, describe_position(d.arguments[k].shape(), at), " is ",
                    values[at], ".");
      }
    }
  }
  for (const Distribution& part : d.parts) {
    if (std::string found = part.family->fault(part, evaluate); !found.empty()) return found;
  }
  return "";
}

Array throughout(const Array& condition, int rank) {
  return rank == 0 ? condition : equal(sum(1.0 - condition, last_axes(rank)), 0.0);
}

Array nan_unless_simplex(const Array& p) {
  const Array fixed = detach(p);
  const Array flaw = abs(sum(fixed, -1) - 1.0) + sum(abs(fixed) - fixed, -1);
  return density::nan_if(less(kSimplexTolerance, flaw));
}

std::string simplex_fault(const std::string& what, const Array& p, const Evaluate& evaluate) {
  const std::vector<double> values = evaluate(p);
  const int length = p.length(-1);
  for (int row = 0; row * length < std::ssize(values); ++row) {
    const double total = std::reduce(&values[row * length], &values[row * length] + length);
    if (std::abs(total - 1) > kSimplexTolerance) {
      const std::string place = describe_position({p.shape().begin(), p.shape().end() - 1}, row);
      return text(what, " must sum to 1 over the last axis, but the sum", place, " is ", total,
                  ".");
    }
  }
  return "";
}

}  // namespace plaice::core
