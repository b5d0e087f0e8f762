#pragma once

#include <span>
#include <unordered_map>
#include <vector>

namespace plaice::core {

/// A normal density exp(b' x - x' P x / 2) over some numbered variables. P is sparse, and may be
/// singular: the density is then flat in some directions.
class Potential {
 public:
  /// Over these variables, in rising order; flat to begin with.
  explicit Potential(std::vector<int> variables);

  void add_linear(int variable, double value) { rows_[place_of(variable)].linear += value; }
  /// Adds to P[i, j] and to P[j, i], so twice on the diagonal.
  void add_pair(int i, int j, double value);

  /// With all but the given variables, in rising order, integrated out.
  Potential marginal(std::vector<int> kept) const;

  /// The line through the mean along which weights . x changes by one standard deviation for each
  /// unit, while the rest follows by regression. `variance` is infinite if weights . x is flat.
  struct Line {
    std::vector<double> mean, direction;
    double variance;
  };
  /// There is a weight for each variable.
  Line line_along(std::span<const double> weights) const;

 private:
  struct Row {
    double linear = 0, diagonal = 0;
    /// What has been added to the diagonal, against which its rounding is judged.
    double scale = 0;
    std::unordered_map<int, double> others;

    bool is_flat() const { return !(diagonal > 1e-11 * scale); }
  };

  int place_of(int variable) const;
  /// Takes a row out of the others, and leaves it as it is.
  static void eliminate(std::vector<Row>& rows, int place);

  std::vector<int> variables_;
  std::vector<Row> rows_;
};

}  // namespace plaice::core
