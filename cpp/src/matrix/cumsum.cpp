#include <algorithm>

#include "graph/operation.hpp"
#include "matrix/matrix.hpp"
#include "matrix/restore.hpp"
#include "plaice/errors.hpp"

namespace plaice::core {
namespace {

/// Running sums along each row of a matrix. Its transpose runs the other way.
class RunningSum : public Operation {
 public:
  RunningSum(int rows, int length, bool backwards)
      : rows_(rows), length_(length), backwards_(backwards) {}

  static Expr of(Expr x, int length, bool backwards) {
    if (length <= 1 || x.is_zero()) return x;
    return invoke(std::make_shared<RunningSum>(x.size() / length, length, backwards), {&x, 1},
                  x.size());
  }

  std::string key() const override { return text("cumsum ", rows_, " ", length_, " ", backwards_); }

  Record record() const override { return {"cumsum", {rows_, length_, backwards_}}; }

  std::vector<double> sizes() const override {
    return {1.0 * rows_ * length_, 1.0 * rows_ * length_};
  }

  Evaluator evaluator() const override {
    return [*this](std::span<const double* const> operands, double* result, Context&) {
      for (int row = 0; row < rows_; ++row) {
        double total = 0;
        for (int k = 0; k < length_; ++k) {
          const int at = row * length_ + (backwards_ ? length_ - 1 - k : k);
          result[at] = total += operands[0][at];
        }
      }
    };
  }

  Expr pullback(Expr, int, Expr adjoint) const override {
    return of(adjoint, length_, !backwards_);
  }
  Expr pushforward(Expr, int, Expr tangent) const override {
    return of(tangent, length_, backwards_);
  }
  Expr stand_in(Expr, unsigned) const override { return {}; }

  LinearMap linear_map(Expr, int) const override {
    return {length_, length_, [*this](int at) { return std::pair(at / length_, at % length_); },
            [*this](int fibre, int j) { return fibre * length_ + j; },
            [*this](Expr rows, int) { return of(rows, length_, !backwards_); }};
  }

 private:
  int rows_, length_;
  bool backwards_;
};

}  // namespace

std::shared_ptr<const Operation> restore_cumsum(const Record& record) {
  const auto [rows, length, backwards] = record.fields<3>();
  if (rows < 1 || length < 2) record.refuse();
  return std::make_shared<RunningSum>(rows, length, backwards != 0);
}

Array cumsum(const Array& x, int axis) {
  const Array rows = swap_axes(x, axis, -1);
  return swap_axes({RunningSum::of(rows.flat(), rows.length(-1), false), rows.shape()}, axis, -1);
}

}  // namespace plaice::core
