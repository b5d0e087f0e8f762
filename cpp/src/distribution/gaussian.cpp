#include "distribution/gaussian.hpp"

#include <map>

#include "distribution/noise.hpp"
#include "kernel/workspace.hpp"
#include "matrix/matrix.hpp"
#include "plaice/errors.hpp"

namespace plaice::core {
namespace {

/// The chosen elements along an axis.
Array take(const Array& x, int axis, const std::vector<int>& chosen) {
  const Array moved = swap_axes(x, axis, -1);
  Shape shape = moved.shape();
  std::vector<int> positions;
  for (int start = 0; start < x.size(); start += shape.back()) {
    for (int k : chosen) positions.push_back(start + k);
  }
  shape.back() = static_cast<int>(chosen.size());
  return swap_axes({gather(moved.flat(), Index(std::move(positions))), shape}, axis, -1);
}

/// Each vector along the last axis, times its own matrix or one shared by all.
Array times(const Array& vectors, const Array& matrices) {
  if (matrices.rank() == 2) return matmul(vectors, matrices);
  return pick(matmul(expand_axis(vectors, -2), matrices), -2, 0);
}

class MultivariateNormal : public Gaussian {
 public:
  MultivariateNormal()
      : Gaussian("MultivariateNormal", {{"mean", Range::Real}, {"cov", Range::Real}}) {}

  void validate(const Distribution& d) const override {
    if (cov(d).rank() < 2 || cov(d).length(-1) != cov(d).length(-2) || cov(d).length(-1) == 0) {
      throw ModelError(name, "'s cov must be square, not of shape ", describe(cov(d).shape()), ".");
    }
  }

  Shape natural_shape(const Distribution& d) const override {
    return broadcast_shapes(mean(d).shape(), {cov(d).shape().begin(), cov(d).shape().end() - 1});
  }

  Array mean(const Distribution& d) const override { return d.arguments[0]; }

  Sides weigh(const Distribution& d, const Sides& sides) const override {
    return {sides.left, times(sides.right, invert_covariance(cov(d)).inverse)};
  }

  Array log_determinant(const Distribution& d, const Array& x) const override {
    if (x.length(-1) != cov(d).length(-1)) {
      throw ModelError(name, "'s cov has shape ", describe(cov(d).shape()),
                       ", but its values have ", x.length(-1), " elements.");
    }
    return -invert_covariance(cov(d)).log_determinant;
  }

  Array correlate(const Distribution& d, const Array& z) const override {
    return times(z, transpose(cholesky(cov(d))));
  }

  std::pair<Array, Array> moments(const Distribution& d, const Array&) const override {
    return {mean(d), diagonal(cov(d))};
  }

  // The rows of the Cholesky factor are the regressions on earlier elements. A missing element is
  // made independent of the others.
  std::pair<Distribution, Array> one_at_a_time(const Distribution& d,
                                               const Array& x) const override {
    const Array present = equal(x, x), both = expand_axis(present, -1) * expand_axis(present, -2);
    const Array factor = cholesky(where(both, cov(d), identity_matrix(x.graph(), x.length(-1))));
    const Array standard =
        times(where(present, x - mean(d), 0.0), transpose(invert(factor).inverse));
    return {{"Normal", {x - standard * diagonal(factor), diagonal(factor)}}, x};
  }

  // Rows that lack the same elements share the factor of what is left of the covariance.
  Array log_density_of_present(const Distribution& d, const Array& x,
                               const std::vector<bool>& missing) const override {
    const int length = x.length(-1), count = x.size() / length;
    std::map<std::vector<int>, std::vector<int>> rows_by_present;
    for (int row = 0; row < count; ++row) {
      std::vector<int> present;
      for (int k = 0; k < length; ++k) {
        if (!missing[row * length + k]) present.push_back(k);
      }
      if (!present.empty()) rows_by_present[present].push_back(row);
    }
    Shape stacked = x.shape();
    stacked.push_back(length);
    const Array deviations = reshape(x - mean(d), {count, length});
    std::vector<Expr> densities{zeros(x.graph(), 0)};
    std::vector<int> places;
    for (const auto& [present, rows] : rows_by_present) {
      const Array whole =
          cov(d).rank() == 2
              ? cov(d)
              : take(reshape(broadcast_to(cov(d), stacked), {count, length, length}), 0, rows);
      Distribution marginal = d;
      marginal.arguments = {x.constant(0), take(take(whole, -1, present), -2, present)};
      std::vector<int> positions;
      for (int row : rows) {
        for (int k : present) positions.push_back(row * length + k);
      }
      const Shape shape{static_cast<int>(rows.size()), static_cast<int>(present.size())};
      const Array values(gather(deviations.flat(), Index(std::move(positions))), shape);
      densities.push_back(log_density(marginal, values).flat());
      places.insert(places.end(), rows.begin(), rows.end());
    }
    return {scatter(concat(densities), Index(std::move(places)), count),
            {x.shape().begin(), x.shape().end() - 1}};
  }

  std::string fault(const Distribution& d, const Evaluate& evaluate) const override {
    if (std::string found = Family::fault(d, evaluate); !found.empty()) return found;
    const std::vector<double> values = evaluate(cov(d));
    if (values.empty()) return "";
    Graph graph;
    const Inverted inverted = invert_covariance(constant(graph, values, cov(d).shape()));
    const std::vector<double> logs = core::evaluate(inverted.log_determinant.flat());
    const int order = cov(d).length(-1);
    for (int k = 0; k < std::ssize(logs); ++k) {
      if (std::isfinite(logs[k])) continue;
      return text(
          name, "'s cov", describe_position(inverted.log_determinant.shape(), k), " is not ",
          is_symmetric(&values[k * order * order], order) ? "positive definite." : "symmetric.");
    }
    return "";
  }

 private:
  static const Array& cov(const Distribution& d) { return d.arguments[1]; }
};

/// The precision is the Kronecker product of the parts', one for each of the last axes.
class Separable : public Family {
 public:
  Separable() : Family("Separable", {}) {}

  int event_rank(const Distribution& d) const override { return static_cast<int>(d.parts.size()); }

  Shape natural_shape(const Distribution& d) const override {
    Shape shape;
    for (const Distribution& part : d.parts) {
      const Shape own = part.family->natural_shape(part);
      shape.push_back(own.empty() ? 1 : own.back());
    }
    return shape;
  }

  void validate(const Distribution& d) const override {
    if (d.parts.empty()) throw ModelError("Separable needs a distribution for each axis.");
    for (const Distribution& part : d.parts) {
      const auto* gaussian = dynamic_cast<const Gaussian*>(part.family);
      if (!gaussian || !gaussian->mean(part).flat().is_zero() ||
          part.family->natural_shape(part).size() > 1) {
        throw ModelError(
            "Separable needs, for each axis, one normal distribution with a mean of zero: "
            "Normal, AR1, AutoRegressive, RandomWalk, MultivariateNormal or GMRF. This ",
            part.family->name, " is not one.");
      }
    }
  }

  Array log_density(const Distribution& d, const Array& x) const override {
    Gaussian::Sides sides{x, x};
    std::vector<int> axes;
    for_each_axis(d, x, [&](const Gaussian& family, const Distribution& part, int axis) {
      sides =
          family.weigh(part, {swap_axes(sides.left, axis, -1), swap_axes(sides.right, axis, -1)});
      sides = {swap_axes(sides.left, axis, -1), swap_axes(sides.right, axis, -1)};
      axes.push_back(axis);
    });
    double count = 1;
    for (int axis : axes) count *= sides.left.length(axis);
    Array result = product(-0.5, sum(sides.left * sides.right, axes)) - count * math::kHalfLog2Pi;
    for_each_axis(d, x, [&](const Gaussian& family, const Distribution& part, int axis) {
      const Array line = broadcast_to(x.constant(0), {x.length(axis)});
      const double copies = count / std::max(1, sides.left.length(axis));
      result = result + 0.5 * copies * family.log_determinant(part, line);
    });
    return result;
  }

  std::vector<bool> anchors(const Distribution& d, const Shape& shape) const override {
    std::vector<bool> result(size_of(shape));
    int stride = 1;
    auto length = shape.rbegin();
    for (auto part = d.parts.rbegin(); part != d.parts.rend(); ++part, stride *= *length++) {
      if (!static_cast<const Gaussian&>(*part->family).is_anchored()) continue;
      for (int k = 0; k < std::ssize(result); ++k)
        result[k] = result[k] || k / stride % *length == 0;
    }
    return result;
  }

  Array draw(const Distribution& d, const Array& current, Noise& noise) const override {
    Array deviations = noise.normal(current.shape()), replaced = current;
    for_each_axis(d, current, [&](const Gaussian& family, const Distribution& part, int axis) {
      deviations = swap_axes(family.correlate(part, swap_axes(deviations, axis, -1)), axis, -1);
      if (family.is_anchored()) replaced = replaced - slice(replaced, axis, 0, 1);
    });
    return replaced.flat() == current.flat() ? deviations : current - replaced + deviations;
  }

 private:
  static void for_each_axis(
      const Distribution& d, const Array& x,
      const std::function<void(const Gaussian&, const Distribution&, int axis)>& visit) {
    int axis = -static_cast<int>(d.parts.size());
    if (x.rank() < -axis) {
      throw ModelError("Separable has ", -axis, " axes, but its values have shape ",
                       describe(x.shape()), ".");
    }
    for (const Distribution& part : d.parts)
      visit(static_cast<const Gaussian&>(*part.family), part, axis++);
  }
};

}  // namespace

Array Gaussian::log_density(const Distribution& d, const Array& x) const {
  if (x.rank() == 0 || x.length(-1) == 0) {
    throw ModelError(name, " runs along the last axis, but its values have shape ",
                     describe(x.shape()), ".");
  }
  const Array half_log_determinant = 0.5 * log_determinant(d, x);
  const Array deviations = x - mean(d);
  const auto [left, right] = weigh(d, {deviations, deviations});
  return product(-0.5, sum(left * right, -1)) +
         (half_log_determinant - left.length(-1) * math::kHalfLog2Pi);
}

Array Gaussian::draw(const Distribution& d, const Array& current, Noise& noise) const {
  const Array deviations = correlate(d, noise.normal(current.shape()));
  return (is_anchored() ? slice(current, -1, 0, 1) : mean(d)) + deviations;
}

std::vector<bool> Gaussian::anchors(const Distribution&, const Shape& shape) const {
  std::vector<bool> result(is_anchored() ? size_of(shape) : 0);
  for (std::size_t k = 0; k < result.size(); k += shape.back()) result[k] = true;
  return result;
}

void add_gaussian_families(Families& families) {
  families.push_back(std::make_unique<MultivariateNormal>());
  families.push_back(std::make_unique<Separable>());
  add_series_families(families);
  add_field_families(families);
}

}  // namespace plaice::core
