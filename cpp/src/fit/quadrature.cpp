#include "fit/quadrature.hpp"

#include <algorithm>

namespace plaice::core {
namespace {

/// Replaces a small positive definite matrix, given by its lower triangle, with inverse(L').
void invert_root(Eigen::Map<optimise::Matrix> h) {
  const int order = static_cast<int>(h.rows());
  for (int j = 0; j < order; ++j) {
    for (int k = 0; k < j; ++k) h.col(j).tail(order - j) -= h(j, k) * h.col(k).tail(order - j);
    h.col(j).tail(order - j) /= std::sqrt(h(j, j));
  }
  for (int j = 0; j < order; ++j) {  // column j of A, above the diagonal, from row j of L
    h(j, j) = 1 / h(j, j);
    for (int i = 0; i < j; ++i) {
      double total = 0;
      for (int k = i; k < j; ++k) total += h(i, k) * h(j, k);
      h(i, j) = -total * h(j, j);
    }
    h.row(j).head(j).setZero();
  }
}

}  // namespace

Quadrature::Quadrature(std::shared_ptr<const Blocks> blocks, const Assignment& values)
    : blocks_(std::move(blocks)),
      workspace_(blocks_->program.start(values)),
      offsets_{0},
      probabilities_(static_cast<std::size_t>(blocks_->points) * blocks_->count()),
      effects_(blocks_->block_of.size()) {
  for (const std::vector<int>& members : blocks_->members) {
    offsets_.push_back(offsets_.back() + static_cast<int>(members.size() * members.size()));
    z_.resize(std::max(z_.size(), members.size()));
  }
  roots_.resize(offsets_.back());
}

Eigen::Map<optimise::Matrix> Quadrature::matrix_of(std::vector<double>& all, int block) const {
  const auto order = std::ssize(blocks_->members[block]);
  return {all.data() + offsets_[block], order, order};
}

void Quadrature::move_to(int point, std::span<const double> mode) {
  const int count = static_cast<int>(blocks_->nodes.size());
  for (double& z : z_) z = blocks_->nodes[point % count], point /= count;
  for (int block = 0; block < blocks_->count(); ++block) {
    const std::vector<int>& members = blocks_->members[block];
    const auto root = matrix_of(roots_, block);
    for (int i = 0; i < root.rows(); ++i) {
      double effect = mode[members[i]];
      for (int j = i; j < root.rows(); ++j) effect += root(i, j) * z_[j];
      effects_[members[i]] = effect;
    }
  }
}

double Quadrature::correction(const Laplace& laplace, std::span<const double> parameters,
                              Context& context) {
  const Blocks& blocks = *blocks_;
  const int count = blocks.count(), node_count = static_cast<int>(blocks.nodes.size());
  if (entry_slots_.empty()) {
    const auto [rows, columns] = laplace.joint().entry_places();
    for (std::size_t k = 0; k < rows.size(); ++k) {
      const int block = blocks.block_of[rows[k]],
                order = static_cast<int>(blocks.members[block].size());
      const int i = blocks.place_of[rows[k]], j = blocks.place_of[columns[k]];
      entry_slots_.push_back(offsets_[block] + std::min(i, j) * order + std::max(i, j));
    }
  }
  std::ranges::fill(roots_, 0.0);
  const int* slot = entry_slots_.data();
  for (const std::span<const double> piece : laplace.hessian_pieces()) {
    for (double value : piece) roots_[*slot++] += value;
  }
  for (int block = 0; block < count; ++block) {
    matrix_of(roots_, block).diagonal() *= 2;
    invert_root(matrix_of(roots_, block));
  }

  workspace_.set(Program::kParameterInput, parameters);
  workspace_.set(Program::kEffectInput, laplace.mode());
  workspace_.run(0, context);
  const std::span<const double> shares = workspace_.result(0, 0);
  const std::vector<double> at_mode(shares.begin(), shares.end());
  std::vector<double> totals(count), log_weight(z_.size() + 1);  // by the block's order
  for (int point = 0; point < blocks.points; ++point) {
    move_to(point, laplace.mode());
    workspace_.set(Program::kEffectInput, effects_);
    workspace_.run(0, context);
    double so_far = 0;
    for (int j = 0, rest = point; j < std::ssize(z_); ++j) {
      so_far += blocks.log_weights[rest % node_count] + z_[j] * z_[j] / 2;
      rest /= node_count;
      log_weight[j + 1] = rest == 0 ? so_far : -math::kInfinity;
    }
    double* probabilities = &probabilities_[static_cast<std::size_t>(point) * count];
    for (int block = 0; block < count; ++block) {
      const double term =
          math::exp(log_weight[blocks.members[block].size()] + at_mode[block] - shares[block]);
      totals[block] += probabilities[block] = std::isnan(term) ? 0 : term;  // outside the support
    }
    context.poll();
  }
  for (std::size_t k = 0; k < probabilities_.size(); k += count) {
    for (int block = 0; block < count; ++block) probabilities_[k + block] /= totals[block];
  }
  double result = 0;
  for (double total : totals) result -= std::log(total);
  return result;
}

void Quadrature::for_each_point(const Laplace& laplace, const Visitor& visit) {
  const std::size_t count = blocks_->count();
  for (int point = 0; point < blocks_->points; ++point) {
    move_to(point, laplace.mode());
    visit(effects_, {&probabilities_[point * count], count});
  }
}

// The correction's derivative is the posterior mean of that of f(point) - f(mode). The points move
// with the mode and with A, and dA = -A up(A' dH A), where up keeps the upper triangle and half the
// diagonal.
double Quadrature::gradient(Laplace& laplace, std::span<double> result, Context& context) {
  const Blocks& blocks = *blocks_;
  std::vector<double> direct(result.size()), in_mode(effects_.size()), in_roots(roots_.size());
  const auto add_point = [&](std::span<const double> effects, std::span<const double> weights) {
    workspace_.set(Program::kEffectInput, effects);
    workspace_.set(Program::kFirstExtraInput, weights);
    workspace_.run(1, context);
    const std::span<const double> in_parameters = workspace_.result(1, 0),
                                  in_effects = workspace_.result(1, 1);
    for (std::size_t k = 0; k < direct.size(); ++k) direct[k] += in_parameters[k];
    for (std::size_t k = 0; k < in_mode.size(); ++k) {
      in_mode[k] += in_effects[k];
      auto in_root = matrix_of(in_roots, blocks.block_of[k]);
      for (int j = 0; j < in_root.cols(); ++j)
        in_root(blocks.place_of[k], j) += in_effects[k] * z_[j];
    }
    context.poll();
  };
  for_each_point(laplace, add_point);
  std::ranges::fill(z_, 0.0);
  add_point(laplace.mode(), std::vector(blocks.count(), -1.0));

  optimise::Matrix inner, outer;
  for (int block = 0; block < blocks.count(); ++block) {
    const auto root = matrix_of(roots_, block);
    auto in_root = matrix_of(in_roots, block);
    inner = root.transpose().lazyProduct(in_root);
    for (int j = 0; j < inner.cols(); ++j) {
      for (int i = j + 1; i < inner.rows(); ++i) inner(i, j) = inner(j, i);
    }
    outer = root.lazyProduct(inner);
    in_root = -outer.lazyProduct(root.transpose());  // now the derivative in B, where H = B + B'
  }
  std::vector<double> in_entries;
  in_entries.reserve(entry_slots_.size());
  for (int slot : entry_slots_) in_entries.push_back(in_roots[slot]);
  const double left = laplace.gradient(result, context, {in_entries, in_mode});
  for (std::size_t k = 0; k < direct.size(); ++k) result[k] += direct[k];
  return left;
}

}  // namespace plaice::core
