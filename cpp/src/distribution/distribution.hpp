#pragma once

#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "graph/array.hpp"
#include "matrix/matrix.hpp"
#include "plaice/detail/densities.hpp"

namespace plaice::core {

class Family;
class Noise;

/// P(Y < x), P(Y <= x), P(Y >= x), P(Y > x).
enum class Tail { Below, AtMost, AtLeast, Above };

/// A family with its arguments, and the distributions that it is made from.
struct Distribution {
  /// Refuses an unknown family, and a constant argument outside its range.
  Distribution(std::string_view family, std::vector<Array> arguments,
               std::vector<Distribution> parts = {},
               std::shared_ptr<const FieldPattern> pattern = {});

  /// Minus infinity outside the support.
  Array log_density(const Array& x) const;
  Array log_tail(const Array& x, Tail tail) const;
  Array draw(const Array& current, Noise& noise) const;
  int event_rank() const;

  /// The same with every argument, here and in the parts, passed through `change`.
  Distribution transformed(const std::function<Array(const Array&)>& change) const;

  const Family* family;
  std::vector<Array> arguments;
  std::vector<Distribution> parts;
  std::shared_ptr<const FieldPattern> pattern;
};

/// The numbers of an expression, for a message.
using Evaluate = std::function<std::vector<double>(const Array&)>;

/// What a kind of distribution does, as expressions in its arguments.
class Family {
 public:
  enum class Range { Any, Real, Positive, NonNegative, Probability, Correlation, OneToTwo };
  struct Parameter {
    std::string name;
    Range range;
  };

  Family(std::string name, std::vector<Parameter> parameters);
  virtual ~Family() = default;

  /// How many trailing axes make up one value. The density has the other axes.
  virtual int event_rank(const Distribution&) const { return 0; }
  /// Whether the values are whole numbers.
  virtual bool is_discrete(const Distribution&) const { return false; }
  /// The shape of the values that the arguments call for; 1 where any length will do.
  virtual Shape natural_shape(const Distribution& d) const;
  /// Throws if the arguments do not fit together.
  virtual void validate(const Distribution&) const {}

  /// 1 for each value in the support; and the support in words.
  virtual Array possible(const Distribution& d, const Array& x) const;
  virtual std::string support(const Distribution&) const { return "finite"; }
  /// The log density of values that are in the support.
  virtual Array log_density(const Distribution& d, const Array& x) const = 0;
  /// The same where elements are missing: a value wholly missing has zero.
  virtual Array log_density_of_present(const Distribution& d, const Array& x,
                                       const std::vector<bool>& missing) const;
  /// log P(Y = x).
  virtual Array log_mass(const Distribution& d, const Array& x) const;
  virtual Array log_tail(const Distribution& d, const Array& x, Tail tail) const;

  /// New values in the shape of `current`, which supplies any element that has no density.
  virtual Array draw(const Distribution& d, const Array& current, Noise& noise) const = 0;
  /// Which elements of an array of this shape have no density; empty if all have.
  virtual std::vector<bool> anchors(const Distribution&, const Shape&) const { return {}; }
  /// Single numbers, and the distribution of each given those before it, with the same joint
  /// density. A number is NaN where it is missing, or follows from the others.
  virtual std::pair<Distribution, Array> one_at_a_time(const Distribution& d, const Array& x) const;
  /// The mean and the variance of each element.
  virtual std::pair<Array, Array> moments(const Distribution& d, const Array& x) const;

  /// What is wrong with the arguments' values, or nothing. An empty result from `evaluate` means
  /// that the values are not known.
  virtual std::string fault(const Distribution& d, const Evaluate& evaluate) const;

  const std::string name;
  const std::vector<Parameter> parameters;
};

using Families = std::vector<std::unique_ptr<const Family>>;
void add_continuous_families(Families& families);
void add_discrete_families(Families& families);
void add_composition_families(Families& families);
void add_gaussian_families(Families& families);
void add_compound_families(Families& families);

using density::is_count, density::is_finite;

/// 1 where the condition holds throughout the last `rank` axes.
Array throughout(const Array& condition, int rank);

/// Zero, or NaN where the last axis is not probabilities that sum to 1; and that fault in words.
Array nan_unless_simplex(const Array& p);
std::string simplex_fault(const std::string& what, const Array& p, const Evaluate& evaluate);

}  // namespace plaice::core
