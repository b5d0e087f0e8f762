#include <algorithm>
#include <cmath>

#include "distribution/gaussian.hpp"
#include "graph/operation.hpp"
#include "matrix/matrix.hpp"
#include "plaice/detail/densities.hpp"
#include "plaice/errors.hpp"

namespace plaice::core {
namespace {

/// Rows of standard normals become fields. The operands are half the precision's entries, and the
/// rows.
class FieldDraw : public OpaqueOperation {
 public:
  FieldDraw(std::shared_ptr<const CholeskyAnalysis> analysis, int size)
      : analysis_(std::move(analysis)), size_(size) {}

  std::string key() const override { return text("field draw ", analysis_.get(), " ", size_); }

  Evaluator evaluator() const override {
    return [*this, factor = SparseCholesky(analysis_)](std::span<const double* const> operands,
                                                       double* result, Context& context) mutable {
      const std::span<const double> values(operands[0], analysis_->slots.size());
      if (!factor.factor({&values, 1}, 0, context)) {
        std::fill_n(result, size_, math::kNaN);
        return;
      }
      std::copy_n(operands[1], size_, result);
      for (int start = 0; start < size_; start += analysis_->size()) {
        factor.correlate({result + start, static_cast<std::size_t>(analysis_->size())}, context);
      }
    };
  }

 private:
  std::shared_ptr<const CholeskyAnalysis> analysis_;
  int size_;
};

/// The argument holds the precision's entries, in the order of the pattern.
class GMRF : public Gaussian {
 public:
  GMRF() : Gaussian("GMRF", {{"precision", Range::Real}}) {}

  void validate(const Distribution& d) const override {
    if (!d.pattern || entries(d).size() != std::ssize(d.pattern->rows)) {
      throw ModelError("GMRF needs a value for each entry of its precision.");
    }
  }

  Shape natural_shape(const Distribution& d) const override { return {d.pattern->size}; }

  Sides weigh(const Distribution& d, const Sides& sides) const override {
    const Array& x = sides.right;
    const FieldPattern& pattern = *d.pattern;
    const Shape terms{x.size() / pattern.size, entries(d).size()};
    const auto for_each_field = [&](const std::vector<int>& places) {
      std::vector<int> positions;
      positions.reserve(size_of(terms));
      for (int start = 0; start < x.size(); start += pattern.size) {
        for (int place : places) positions.push_back(start + place);
      }
      return Index(std::move(positions));
    };
    const Array products = Array(entries(d), {terms[1]}) *
                           Array(gather(x.flat(), for_each_field(pattern.columns)), terms);
    return {sides.left,
            {scatter(products.flat(), for_each_field(pattern.rows), x.size()), x.shape()}};
  }

  Array log_determinant(const Distribution& d, const Array& x) const override {
    if (x.length(-1) != d.pattern->size) {
      throw ModelError("GMRF's precision has ", d.pattern->size, " rows, but the field has ",
                       x.length(-1), " elements.");
    }
    const Expr fixed = detach(entries(d));
    const Expr asymmetry = sum(square(fixed - gather(fixed, d.pattern->mirror)));
    return Array(sparse_log_determinant(d.pattern, 0.5 * entries(d)) +
                 density::nan_if(less(kSymmetric * sum(square(fixed)), asymmetry)));
  }

  Array correlate(const Distribution& d, const Array& z) const override {
    const auto operation = std::make_shared<FieldDraw>(d.pattern->analysis, z.size());
    return {invoke(operation, std::array{0.5 * entries(d), z.flat()}, z.size()), z.shape()};
  }

  std::string fault(const Distribution& d, const Evaluate& evaluate) const override {
    std::vector<double> values = evaluate(d.arguments[0]);
    if (values.empty()) return "";
    const FieldPattern& pattern = *d.pattern;
    double total = 0, asymmetry = 0, widest = 0;
    int worst = 0;
    for (int k = 0; k < std::ssize(values); ++k) {
      const double gap = square(values[k] - values[pattern.mirror.at(k)]);
      total += square(values[k]);
      asymmetry += gap;
      if (gap > widest) widest = gap, worst = k;
    }
    if (asymmetry > kSymmetric * total) {
      return text("GMRF's precision is not symmetric: entry [", pattern.rows[worst], ", ",
                  pattern.columns[worst], "] is ", values[worst], " but its mirror image is ",
                  values[pattern.mirror.at(worst)], ".");
    }
    SparseCholesky factor(pattern.analysis);
    Context context;
    const std::span<const double> piece = values;
    if (factor.factor({&piece, 1}, 0, context)) return "";
    return text("GMRF's precision is not positive definite; its factorisation fails at row ",
                factor.failed_row(), ".");
  }

 private:
  static constexpr double kSymmetric = 1e-20;
  static Expr entries(const Distribution& d) { return d.arguments[0].flat(); }
};

}  // namespace

void add_field_families(Families& families) { families.push_back(std::make_unique<GMRF>()); }

}  // namespace plaice::core
