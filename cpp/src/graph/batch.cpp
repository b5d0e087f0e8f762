// The nodes of a kind lie end to end in one array. Where a loop made its nodes in step, the gathers
// between these arrays are identities, and vanish.

#include "graph/batch.hpp"

#include <algorithm>
#include <utility>

#include "graph/accumulator.hpp"
#include "graph/repeats.hpp"

namespace plaice::core {
namespace {

class Batcher {
 public:
  Batcher(const Graph& source, const Repeats& repeats, Graph& target)
      : source_(source),
        target_(target),
        repeats_(repeats),
        arrays_(repeats.kind_count()),
        offsets_(source.size()),
        copies_(source.size(), -1) {
    for (int kind = 0; kind < repeats.kind_count(); ++kind) {
      const Nodes members = repeats.members(kind);
      int size = 0;
      for (NodeId id : members) offsets_[id] = std::exchange(size, size + source[id].size);
      if (repeats.is_batched(kind)) {
        arrays_[kind] = joined(members, size);
      } else {
        for (NodeId id : members) copies_[id] = is_leaf(id) ? -1 : alone(id).id();
      }
    }
  }

  Expr copy(NodeId id) {
    if (copies_[id] < 0) {
      copies_[id] = (is_leaf(id) ? rebuild(target_, source_, id, {})
                                 : slice(array_of(id), offsets_[id], source_[id].size))
                        .id();
    }
    return {target_, copies_[id]};
  }

 private:
  using Nodes = std::span<const NodeId>;

  bool is_leaf(NodeId id) const {
    return source_[id].op == Op::Constant || source_[id].op == Op::Input;
  }

  /// The array of a node's kind.
  Expr array_of(NodeId member) {
    const int kind = repeats_.kind_of(member);
    if (arrays_[kind]) return arrays_[kind];
    std::vector<double> values;
    std::vector<Expr> parts;
    for (NodeId id : repeats_.members(kind)) {
      if (source_[id].op == Op::Constant) {
        std::ranges::copy(source_.values(id), std::back_inserter(values));
      } else {
        parts.push_back(copy(id));
      }
    }
    return arrays_[kind] = parts.empty() ? constant(target_, std::move(values)) : concat(parts);
  }

  void add_places(NodeId id, std::vector<int>& places) const {
    for (int k = 0; k < source_[id].size; ++k) places.push_back(offsets_[id] + k);
  }

  /// Nodes of one kind, end to end.
  Expr collect(Nodes nodes) {
    if (nodes.size() == 1) return copy(nodes[0]);
    std::vector<int> places;
    for (NodeId id : nodes) add_places(id, places);
    return gather(array_of(nodes[0]), Index(std::move(places)));
  }

  Expr alone(NodeId id) {
    if (!repeats_.terms(id).empty()) return totals({&id, 1});
    if (source_[id].op == Op::Concat) return concatenations({&id, 1});
    std::vector<Expr> operands;
    for (NodeId operand : source_.operands(id)) operands.push_back(copy(operand));
    const bool same =
        &source_ == &target_ && std::ranges::equal(operands, source_.operands(id), {}, &Expr::id);
    return same ? Expr(target_, id) : rebuild(target_, source_, id, operands);
  }

  Expr joined(Nodes members, int size) {
    const Node first = source_[members[0]];
    if (!repeats_.terms(members[0]).empty()) return totals(members);
    if (first.op == Op::Concat) return concatenations(members);
    if (first.op != Op::Elementwise) return indexed(members, size);
    std::array<Expr, 3> operands;
    for (int k = 0; k < first.arity; ++k) operands[k] = operand_array(members, k, size);
    return fill(Expr::apply(first.function, {operands.data(), first.arity}, first.detail), size);
  }

  Expr operand_array(Nodes members, int k, int size) {
    const NodeId first = repeats_.operand(members[0], k);
    const auto shares = [&](NodeId id) { return repeats_.operand(id, k) == first; };
    if (source_[first].size == 1 && std::ranges::all_of(members, shares)) return copy(first);
    std::vector<int> places;
    places.reserve(size);
    for (NodeId id : members) {
      const NodeId operand = repeats_.operand(id, k);
      const int length = source_[id].size, step = length > 1 && source_[operand].size > 1;
      for (int j = 0; j < length; ++j) places.push_back(offsets_[operand] + step * j);
    }
    return gather(array_of(first), Index(std::move(places)));
  }

  Expr indexed(Nodes members, int size) {
    const bool gathers = source_[members[0]].op == Op::Gather;
    std::vector<NodeId> operands;
    std::vector<int> places;
    for (NodeId id : members) {
      operands.push_back(source_.operands(id)[0]);
      const Index index = source_.index(id);
      const int offset = offsets_[gathers ? operands.back() : id];
      for (int k = 0; k < index.size(); ++k) {
        places.push_back(index.at(k) == Index::kHole ? Index::kHole : offset + index.at(k));
      }
    }
    const Index index(std::move(places));
    return gathers ? gather(array_of(operands[0]), index) : scatter(collect(operands), index, size);
  }

  /// Operands of one kind, and the places that their elements go to.
  struct Share {
    std::vector<NodeId> nodes;
    std::vector<int> places;
    bool negated = false;
  };
  struct Shares {
    Share& of(int key) {
      const auto [entry, is_new] = numbers.try_emplace(key, all.size());
      return is_new ? all.emplace_back() : all[entry->second];
    }
    std::vector<Share> all;
    std::unordered_map<int, std::size_t> numbers;
  };

  Expr totals(Nodes members) {
    Shares shares;
    for (int place = 0; place < std::ssize(members); ++place) {
      for (const auto& [node, negated] : repeats_.terms(members[place])) {
        Share& share = shares.of(2 * repeats_.kind_of(node) + negated);
        share.nodes.push_back(node);
        share.places.push_back(place);
        share.negated = negated;
      }
    }
    std::vector<Contribution> contributions;
    for (auto& [nodes, places, negated] : shares.all) {
      contributions.push_back(
          {negated ? -collect(nodes) : collect(nodes), Index(std::move(places))});
    }
    return accumulate(target_, contributions, static_cast<int>(members.size()));
  }

  Expr concatenations(Nodes members) {
    Shares shares;
    int size = 0;
    for (NodeId id : members) {
      for (NodeId part : source_.operands(id)) {
        Share& share = shares.of(repeats_.kind_of(part));
        share.nodes.push_back(part);
        for (int k = 0; k < source_[part].size; ++k) share.places.push_back(size++);
      }
    }
    std::vector<Expr> pieces;
    std::vector<int> order(size);
    int position = 0;
    for (const Share& share : shares.all) {
      pieces.push_back(collect(share.nodes));
      for (int place : share.places) order[place] = position++;
    }
    return gather(concat(pieces), Index(std::move(order)));
  }

  const Graph& source_;
  Graph& target_;
  const Repeats& repeats_;
  std::vector<Expr> arrays_;  // by kind
  std::vector<int> offsets_;  // by node, in the array of its kind
  std::vector<NodeId> copies_;
};

}  // namespace

std::vector<Expr> batch_loops(std::span<const Expr> roots, Graph& target) {
  const Graph& source = roots.front().graph();
  const Repeats repeats(source, ids_of(roots));
  if (&source == &target && !repeats.any()) return {roots.begin(), roots.end()};
  Batcher batcher(source, repeats, target);
  std::vector<Expr> copies;
  for (const Expr& root : roots) copies.push_back(batcher.copy(root.id()));
  return copies;
}

}  // namespace plaice::core
