#include <algorithm>

#include "fit/fit.hpp"
#include "plaice/errors.hpp"

namespace plaice::core {
namespace {

using optimise::Status;

constexpr std::size_t kMostNames = 12;
constexpr double kNearPerfect = 0.999;
/// A Hessian of this many effects with this share of its entries filled is worth a remark.
constexpr double kManyEffects = 500, kDenseShare = 0.25;

std::string listed(const std::vector<std::string>& names) {
  std::string result;
  for (std::size_t k = 0; k < std::min(names.size(), kMostNames); ++k) {
    result += (k == 0 ? "" : k + 1 == names.size() ? " and " : ", ") + names[k];
  }
  return names.size() > kMostNames ? text(result, " and ", names.size() - kMostNames, " more")
                                   : result;
}

std::string describe_status(const Fit& fit, int j) {
  const std::string name = fit.setup->coordinate_name(j);
  const Coordinate& coordinate = fit.setup->placement.coordinates[j];
  const Status status = fit.minimum.curvature.statuses[j];
  switch (status) {
    case Status::kAtLower:
    case Status::kAtUpper:
      if (fit.setup->variable(coordinate.variable).role == Variable::Role::Correlation) {
        return name +
               " is at its bound, where the correlation matrix is singular, and is held there for "
               "the "
               "other standard errors. Try fewer correlated effects.";
      }
      return text(
          name, " is at its ", status == Status::kAtLower ? "lower" : "upper", " bound ",
          status == Status::kAtLower ? coordinate.lower : coordinate.upper,
          ". It has no standard error, and is held there for the others. Fix it or drop its term "
          "to simplify the model, or use a profile interval.");
    case Status::kRunsDown:
    case Status::kRunsUp:
      return text(
          "The data do not bound ", name, ": the likelihood stays as high while it runs towards ",
          status == Status::kRunsUp ? "infinity" : "minus infinity",
          ". Fix it, give it a bound or a prior, or use the simpler model that is its limit.");
    case Status::kFlat:
      return "The likelihood is flat in " + name +
             ", so the data say nothing about it. Fix it or remove it.";
    case Status::kRough:
      return "The likelihood has no smooth peak in " + name +
             ": it has a kink, an edge or too much rounding there. Smooth the model, bound the "
             "parameter, or "
             "try another start.";
    default:
      return "";
  }
}

void add_correlations(const Fit& fit, std::vector<std::string>& sentences) {
  const optimise::Curvature& curvature = fit.minimum.curvature;
  const optimise::Matrix unit = curvature.spread.rowwise().normalized();
  std::vector<std::string> pairs;
  for (int i = 0; i < unit.rows(); ++i) {
    for (int j = i + 1; j < unit.rows(); ++j) {
      if (curvature.statuses[i] != Status::kRegular || curvature.statuses[j] != Status::kRegular)
        continue;
      const double correlation = unit.row(i).dot(unit.row(j));
      if (std::abs(correlation) < kNearPerfect) continue;
      pairs.push_back(text(fit.setup->coordinate_name(i), " with ", fit.setup->coordinate_name(j),
                           " (", std::trunc(correlation * 1e6) / 1e6, ")"));
    }
  }
  if (pairs.empty()) return;
  sentences.push_back(
      "Some estimates have a near-perfect correlation: " + listed(pairs) +
      ". The data hardly tell them apart. Centre the covariates, or estimate a combination that "
      "the data do determine.");
}

}  // namespace

std::vector<std::string> Fit::diagnose() const {
  const optimise::Curvature& curvature = minimum.curvature;
  std::vector<std::string> sentences, aliased;
  for (int j = 0; j < std::ssize(curvature.statuses); ++j) {
    if (curvature.statuses[j] == Status::kAliased) aliased.push_back(setup->coordinate_name(j));
    if (std::string sentence = describe_status(*this, j); !sentence.empty())
      sentences.push_back(std::move(sentence));
  }
  if (!aliased.empty()) {
    sentences.push_back(
        "The data do not bound " + listed(aliased) +
        ": the Hessian is singular, and they can move together along a flat direction of the "
        "likelihood. Fix one of them, or estimate only the combination that matters.");
  }
  if (minimum.unfinished) {
    sentences.push_back(
        "The likelihood was still rising when the search ended. It may have no maximum, as when a "
        "standard deviation of zero fits the data exactly. Add a bound or a prior.");
  } else if (curvature.open.cols() == 0 && !minimum.converged()) {
    sentences.push_back(text("The search stopped about ",
                             std::ceil(1e3 * std::sqrt(curvature.decrement)) / 1e3,
                             " standard errors short of the maximum. Try another start."));
  }
  if (const std::vector<std::string> names = out_of_bounds(); !names.empty()) {
    sentences.push_back("reml integrates without bounds, and leaves " + listed(names) +
                        " outside them. Integrate a transformed parameter that has none.");
  }
  add_correlations(*this, sentences);
  const double effects = setup->joint->analysis->size();
  const double share = setup->joint->analysis->nonzeros / (effects * (effects + 1) / 2);
  if (effects >= kManyEffects && share > kDenseShare) {
    sentences.push_back(
        text("The Hessian in the ", effects, " random effects is dense (", std::round(100 * share),
             "% filled), which is slow. If a cumsum, a sum or a loop mixes the effects, make the "
             "states the effects: a random walk's Hessian is then tridiagonal."));
  }
  return sentences;
}

}  // namespace plaice::core
