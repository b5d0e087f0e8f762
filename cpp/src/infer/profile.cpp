// The minimum of nll + stiffness (r - target)^2 / 2 is an exact point of r's profile, whatever r
// turns out to be there, and the spring's force is the profile's slope. So a soft spring serves,
// and parameters and derived quantities are treated alike.

#include "infer/profile.hpp"

#include <algorithm>

#include "plaice/errors.hpp"

namespace plaice::core {
namespace {

struct Station {
  double value, rise, slope;
  optimise::Vector x;
};

class Profiler {
 public:
  Profiler(const Fit& fit, const Program& program, int element, Context& context)
      : fit_(fit),
        element_(element),
        context_(context),
        objective_(fit.setup, fit.mode),
        likelihood_(objective_.problem(context)),
        workspace_(fit.workspace_for(program)) {
    workspace_.input(Program::kFirstExtraInput + 2)[element] = 1;
    const optimise::Vector& x = fit.minimum.point.x;
    stations.push_back({quantity_at(x), 0, 0, x});
  }

  /// Walks one way until the nll has risen by `rise`, and returns the value there.
  double limit(double sign, double width, double rise, int steps, double bound) {
    const double wanted = std::sqrt(2 * rise), origin = stations[0].value;
    Station inner = stations[0];
    double step = width * wanted / steps;
    for (int failures = 0, stalls = 0, count = 0; count < 200 + steps; ++count) {
      const std::optional<Station> outer = pull(inner, inner.value + sign * step, step);
      if (!outer) {
        step /= 4;
        if (++failures > 8)
          return is_levelling(inner) ? (std::isfinite(bound) ? bound : sign * math::kInfinity)
                                     : math::kNaN;
        continue;
      }
      const double moved = sign * (outer->value - inner.value);
      if (moved > 0) stations.push_back(*outer);
      if (outer->rise >= rise) return refine(inner, *outer, rise);
      // If it hardly moves under ever greater force, r has reached the end of its range.
      const bool held_back = moved < 0.01 * step;
      stalls = held_back && outer->rise < inner.rise + 1e-3 ? stalls + 1 : 0;
      if (stalls == 3) {
        if (std::isfinite(bound)) return bound;
        if (is_stopped_by_rounding(*outer, width)) return sign * math::kInfinity;
        return std::abs(outer->value) < 1e-5 * width ? 0 : outer->value;
      }
      const double gained = root_of(*outer) - root_of(inner);
      step *= held_back ? 0.02 : std::clamp(wanted / steps / std::max(gained, 1e-9), 0.3, 4.0);
      inner = *outer;
      // A width that comes from a parameter at its bound is tiny, and no measure of what is far.
      const bool climbs =
          inner.rise > 1e-6 && inner.slope * (inner.value - origin) > 0.1 * inner.rise;
      if (!climbs && std::abs(inner.value - origin) > 1e7 * (width + std::abs(origin)))
        return sign * math::kInfinity;
    }
    return math::kNaN;
  }

  std::vector<Station> stations;

 private:
  static double root_of(const Station& station) {
    return std::sqrt(2 * std::max(station.rise, 0.0));
  }

  /// Whether the profile would gain next to nothing by going as far again.
  bool is_levelling(const Station& station) const {
    const double distance = station.value - stations[0].value;
    return distance != 0 && std::abs(station.slope * distance) < 1e-2;
  }

  /// Whether the quantity, like log(sd), was still moving when a coordinate came to its last digit.
  bool is_stopped_by_rounding(const Station& station, double width) {
    optimise::Vector inside = station.x;
    for (int j = 0; j < inside.size(); ++j) {
      if (likelihood_.bounded[j].any() && std::abs(inside[j]) > 20) inside[j] *= 0.9;
    }
    return std::abs(quantity_at(inside) - station.value) >
           1e-2 * std::max(width, std::abs(station.value));
  }

  double quantity_at(const optimise::Vector& x) {
    workspace_.set(Program::kParameterInput, fit_.setup->placement.parameters_at(as_span(x)));
    workspace_.run(0, context_);
    return workspace_.result(0, 0)[element_];
  }

  std::optional<Station> pull(const Station& from, double goal, double distance) {
    const double stiffness = 30 / square(distance), target = goal + from.slope / stiffness;
    optimise::Problem problem = likelihood_;
    problem.at = [&](const optimise::Vector& x) {
      optimise::Point point = likelihood_.at(x);
      const double stretch = quantity_at(x) - target;
      workspace_.run(2, context_);
      point.value += stiffness * square(stretch) / 2;
      point.gradient +=
          stiffness * stretch *
          as_vector(fit_.setup->placement.in_coordinates(workspace_.result(2, 0), as_span(x)));
      if (!std::isfinite(point.value) || !point.gradient.allFinite()) point.value = math::kInfinity;
      return point;
    };
    optimise::Point start = problem.at(from.x);
    if (!start.is_finite()) return std::nullopt;
    const optimise::Minimum minimum = optimise::minimise(problem, std::move(start));
    if (minimum.unfinished || !(minimum.curvature.decrement < 1e-4)) return std::nullopt;
    const double value = quantity_at(minimum.point.x), stretch = value - target;
    return Station{value, minimum.point.value - stiffness * square(stretch) / 2 - fit_.nll(),
                   -stiffness * stretch, minimum.point.x};
  }

  /// The root of twice the rise is nearly linear in the value, so secants converge quickly.
  double refine(Station inner, Station outer, double rise) {
    const double wanted = std::sqrt(2 * rise);
    double guess = math::kNaN;
    for (int count = 0; count < 40; ++count) {
      const double gap = outer.value - inner.value;
      const double share = (wanted - root_of(inner)) / (root_of(outer) - root_of(inner));
      guess = inner.value + share * gap;
      const Station& nearer = share < 0.5 ? inner : outer;
      if (std::abs(nearer.rise - rise) < 1e-4 && nearer.slope != 0)
        return nearer.value + (rise - nearer.rise) / nearer.slope;
      if (std::abs(gap) <= 1e-9 * std::abs(guess)) break;
      const double goal = count % 3 == 2 ? inner.value + gap / 2 : guess;
      const std::optional<Station> next = pull(nearer, goal, std::abs(gap) / 2);
      if (!next) return math::kNaN;
      stations.push_back(*next);
      (next->rise < rise ? inner : outer) = *next;
    }
    return guess;
  }

  const Fit& fit_;
  int element_;
  Context& context_;
  Objective objective_;
  optimise::Problem likelihood_;
  Workspace workspace_;
};

}  // namespace

std::vector<Profile> profile(const Fit& fit, const Array& expression, double rise, int steps,
                             Context& context) {
  Quantity quantity(fit, {&expression, 1});
  if (quantity.has_effects()) {
    throw ModelError(
        "This quantity depends on random effects, or on parameters that reml integrates out, so it "
        "has "
        "no profile likelihood. Use method=\"wald\" or \"bootstrap\".");
  }
  const std::vector<double> estimates = quantity.estimate(context),
                            variances = quantity.variances(ErrorKind::kPrediction, context);
  const std::vector<int> coordinates = quantity.coordinates();
  std::vector<Profile> profiles;
  for (int i = 0; i < quantity.size(); ++i) {
    if (variances[i] == 0 || !std::isfinite(estimates[i])) {
      profiles.push_back({{estimates[i]}, {fit.nll()}, estimates[i], estimates[i]});
      continue;
    }
    double lower = -math::kInfinity, upper = math::kInfinity,
           scale = std::max(std::abs(estimates[i]), 1.0);
    optimise::Status status = optimise::Status::kRegular;
    if (coordinates[i] >= 0) {
      const Coordinate& coordinate = fit.setup->placement.coordinates[coordinates[i]];
      lower = coordinate.lower, upper = coordinate.upper;
      status = fit.minimum.curvature.statuses[coordinates[i]];
      if (status == optimise::Status::kAtLower || status == optimise::Status::kAtUpper) {
        scale =
            std::abs(fit.setup->placement.start_parameters[coordinate.slots[0]] - estimates[i]) +
            1e-3;
      }
    }
    const double width = std::isfinite(variances[i]) ? std::sqrt(variances[i]) : scale / 4;
    Profiler profiler(fit, quantity.linearisation(), i, context);
    using enum optimise::Status;
    Profile& result = profiles.emplace_back();
    result.lower = status == kAtLower || status == kRunsDown
                       ? lower
                       : profiler.limit(-1, width, rise, steps, lower);
    result.upper = status == kAtUpper || status == kRunsUp
                       ? upper
                       : profiler.limit(1, width, rise, steps, upper);
    std::ranges::sort(profiler.stations, {}, &Station::value);
    for (const Station& station : profiler.stations) {
      result.values.push_back(station.value);
      result.nll.push_back(fit.nll() + station.rise);
    }
  }
  return profiles;
}

}  // namespace plaice::core
