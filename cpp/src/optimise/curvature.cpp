#include "optimise/curvature.hpp"

#include <algorithm>

#include "optimise/quasi_newton.hpp"
#include "optimise/symmetric_eigen.hpp"

namespace plaice::core::optimise {
namespace {

/// The curvature times the square of a step of a thousandth of a standard error.
constexpr double kSignal = 1e-6;
/// An eigenvalue of the Hessian, scaled to a unit diagonal, that differences cannot be trusted for.
constexpr double kWeak = 1e-4;
/// A change in the value that no inference would notice, and one that is surely not rounding.
constexpr double kLevel = 1e-3, kGain = 1e-6;

/// The Hessian times a direction, if the function is a clean parabola that opens upwards along it.
/// `at(t)` is the point t along the direction.
std::optional<Vector> hessian_times(const Point& centre, const Vector& direction, double step,
                                    double longest, const std::function<Point(double)>& at) {
  double too_short = 0, too_long = INFINITY;
  for (int attempt = 0; attempt < 10; ++attempt) {
    step = std::min(step, longest);
    const Point ahead = at(step), behind = ahead.is_finite() ? at(-step) : ahead;
    const double rise =
        behind.is_finite() ? (ahead.gradient - behind.gradient).dot(direction) : INFINITY;
    const double signal = std::abs(rise) * step / 2;
    if (signal > kSignal / 30 && signal < kSignal * 30) {
      const double skew =
          std::abs((ahead.gradient + behind.gradient - 2 * centre.gradient).dot(direction));
      if (rise > 0 && skew < 0.05 * rise) return (ahead.gradient - behind.gradient) / (2 * step);
      if (rise < 0 || signal < 2 * kSignal) break;
    }
    if (signal < kSignal && step == longest) break;
    (signal < kSignal ? too_short : too_long) = step;
    step *= std::clamp(std::sqrt(kSignal / signal), 1e-2, 1e3);
    if (step <= too_short || step >= too_long) step = std::sqrt(too_short * too_long);
  }
  return std::nullopt;
}

/// Walks along a direction in growing steps until the function rises, and notes any lower point.
/// Returns how far it stayed level: infinity if it never rose.
double scan(const Problem& problem, const Point& centre, const Vector& direction, int steps,
            std::optional<Point>& better) {
  const auto is_level = [&](double distance) {
    Point point = problem.at(centre.x + distance * direction);
    const bool level = point.value < centre.value + kLevel;
    if (point.value <
        (better ? better->value : centre.value - kGain - 1e-11 * std::abs(centre.value))) {
      better = std::move(point);
    }
    return level;
  };
  double level = 0, risen = 1;
  for (; is_level(risen); risen *= 2) {
    level = risen;
    if (--steps == 0) return INFINITY;
  }
  // A plateau may end in a dip just before it rises.
  for (int halving = 0; halving < 5; ++halving) {
    const double middle = (level + risen) / 2;
    (is_level(middle) ? level : risen) = middle;
  }
  return level;
}

Status classify(const Problem& problem, const Point& centre, int j, std::optional<Point>& better) {
  const Problem::Ends bounded = problem.bounded[j];
  const double x = centre.x[j];
  const double unit = bounded.any() ? 0.5 : x != 0 ? std::abs(x) / 8 : 0.5;
  const Vector direction = unit * Vector::Unit(centre.x.size(), j);
  // Towards the nearer bound a few steps tell all; more would only meet rounding.
  const bool low_is_near = bounded.low && (!bounded.high || x < 0),
             high_is_near = bounded.high && !low_is_near;
  const double down = scan(problem, centre, -direction, low_is_near ? 3 : 9, better);
  const double up = scan(problem, centre, direction, high_is_near ? 3 : 9, better);
  if (std::isinf(down) && std::isinf(up)) return Status::kFlat;
  if (std::max(down, up) < 2) return Status::kRough;
  if (down > up)
    return !low_is_near ? Status::kRunsDown : std::isinf(down) ? Status::kAtLower : Status::kRough;
  return !high_is_near ? Status::kRunsUp : std::isinf(up) ? Status::kAtUpper : Status::kRough;
}

void append(Matrix& columns, const Vector& column) {
  columns.conservativeResize(column.size(), columns.cols() + 1);
  columns.col(columns.cols() - 1) = column;
}

/// A weak direction may follow a curved valley, which a straight line leaves at once. So it is
/// measured with the strong directions optimised at every point.
void resolve_weak(const Problem& problem, const Point& centre, const Matrix& weak,
                  const Vector& guesses, Curvature& result) {
  const Matrix strong_covariance = result.spread * result.spread.transpose();
  const auto settle = [&](const Vector& x) {
    Point point = problem.at(x);
    Matrix inverse_hessian = strong_covariance;
    if (point.is_finite() && descend(problem, point, inverse_hessian, 1e-15, 20) > 1e-9)
      point.value = INFINITY;
    return point;
  };
  const Point base = settle(centre.x);
  const int size = static_cast<int>(centre.x.size());
  Matrix kept(size, 0), products(size, 0);
  for (int k = 0; k < weak.cols(); ++k) {
    const Vector direction = weak.col(k);
    const double step = std::sqrt(kSignal / std::max(guesses[k], 1e-8));
    const auto at = [&](double t) { return settle(base.x + t * direction); };
    const auto product =
        base.is_finite() ? hessian_times(base, direction, step, 1e3, at) : std::nullopt;
    if (product) {
      const double scale = 1 / std::sqrt(product->dot(direction));
      append(kept, scale * direction);
      append(products, scale * *product);
    } else {
      append(result.open, direction);
    }
  }
  const Matrix block = kept.transpose() * products;
  const auto [values, vectors] = symmetric_eigen((block + block.transpose()) / 2);
  for (int k = 0; k < values.size(); ++k) {
    const Vector direction = kept * vectors.col(k);
    if (values[k] > 10 * kWeak) {
      append(result.spread, direction / std::sqrt(values[k]));
    } else {
      append(result.open, direction);
    }
  }
}

}  // namespace

Curvature measure_curvature(const Problem& problem, const Point& point, const Vector& widths,
                            std::optional<Point>& better) {
  const int size = static_cast<int>(point.x.size());
  Curvature result{std::vector(size, Status::kRegular), Matrix(size, 0), Matrix(size, 0),
                   Matrix(size, 0)};
  // Each regular coordinate, scaled to unit curvature, and the Hessian times that.
  Matrix basis(size, size), products(size, size);
  int regular = 0;
  for (int j = 0; j < size; ++j) {
    const Vector unit = Vector::Unit(size, j);
    const double longest =
        problem.bounded[j].any() ? 0.1 : 1e12 * std::max(1.0, std::abs(point.x[j]));
    const double step = widths[j] > 0 && std::isfinite(widths[j]) ? 1e-3 * widths[j] : 1e-4;
    const auto at = [&](double t) { return problem.at(point.x + t * unit); };
    if (const auto product = hessian_times(point, unit, step, longest, at)) {
      const double scale = 1 / std::sqrt((*product)[j]);
      basis.col(regular) = scale * unit;
      products.col(regular++) = scale * *product;
      continue;
    }
    const Status status = result.statuses[j] = classify(problem, point, j, better);
    append(status == Status::kAtLower || status == Status::kAtUpper ? result.held : result.open,
           unit);
  }
  basis.conservativeResize(size, regular);
  const Matrix scaled = basis.transpose() * products.leftCols(regular);
  const auto [values, vectors] = symmetric_eigen((scaled + scaled.transpose()) / 2);
  const Matrix directions = basis * vectors;
  const int weak = static_cast<int>((values.array() < kWeak).count()), strong = regular - weak;
  result.spread =
      directions.rightCols(strong) * values.tail(strong).cwiseSqrt().cwiseInverse().asDiagonal();

  if (weak > 0) {
    for (const double sign : {-0.1, 0.1}) {
      if (values[0] < -kWeak) scan(problem, point, sign * directions.col(0), 10, better);
    }
    const int already_open = static_cast<int>(result.open.cols());
    resolve_weak(problem, point, directions.leftCols(weak), values, result);
    const Vector widths_found = basis.rowwise().sum();
    for (int k = already_open; k < result.open.cols(); ++k) {
      const Vector loadings =
          (widths_found.array() > 0)
              .select(result.open.col(k).cwiseAbs().cwiseQuotient(widths_found), 0);
      result.open.col(k) /= loadings.norm();
      for (int j = 0; j < size; ++j) {
        if (loadings[j] > 1e-2 * loadings.maxCoeff()) result.statuses[j] = Status::kAliased;
      }
    }
  }
  result.decrement = (result.spread.transpose() * point.gradient).squaredNorm();
  return result;
}

}  // namespace plaice::core::optimise
