#include "graph/repeats.hpp"

#include <algorithm>
#include <map>

#include "graph/function_table.hpp"
#include "support/hash.hpp"

namespace plaice::core {

class Repeats::Classifier {
 public:
  Classifier(Repeats& found, std::span<const NodeId> order, std::span<const NodeId> roots)
      : found_(found), graph_(found.graph_), links_(found.kinds_.size()) {
    const auto use = [this](NodeId id) { links_[id].uses += links_[id].uses < 2; };
    std::ranges::for_each(roots, use);
    for (NodeId id : order) std::ranges::for_each(graph_.operands(id), use);
    for (NodeId id : order) {
      if (!is_addition(id)) continue;
      const NodeId earlier = earlier_total(id);
      links_[id].length = std::min(kFewest, earlier < 0 ? 1 : links_[earlier].length + 1);
      if (earlier >= 0) links_[earlier].continues = true;
    }
  }

  int kind_count() const { return count_; }

  int classify(NodeId id) {
    const Node& node = graph_[id];
    if (links_[id].length == kFewest) {
      return links_[id].continues ? -1 : kind_of_total(id, unrolled(id));
    }
    if (node.size > kLongest || node.op == Op::Call) return count_++;
    if (node.op == Op::Input && node.depends != kData) return count_++;
    if (node.op == Op::Concat) {
      std::vector<int> kinds;
      for (NodeId part : graph_.operands(id)) kinds.push_back(-1 - found_.kinds_[part]);
      return kind_of_set(std::move(kinds));
    }
    if (node.op == Op::Scatter) {
      if (std::vector<Term> terms = stacked_terms(id); !terms.empty()) {
        return kind_of_total(id, std::move(terms));
      }
    }
    Key key{static_cast<int>(node.op), -1, -1, -1};
    if (node.op == Op::Elementwise) key[0] |= node.function << 4 | node.detail << 12;
    for (int k = 0; k < node.arity; ++k) key[k + 1] = found_.kinds_[found_.operand(id, k)];
    return numbered(plain_, key);
  }

 private:
  /// Longer arrays gain nothing by being joined.
  static constexpr int kLongest = 64;

  /// A node's place in a chain of scalar additions.
  struct Link {
    std::uint8_t uses = 0, length = 0;
    bool continues = false;
  };
  using Key = std::array<int, 4>;
  struct KeyHash {
    std::size_t operator()(const Key& key) const {
      return mix(mix(mix(mix(0, key[0]), key[1]), key[2]), key[3]);
    }
  };

  bool is_addition(NodeId id) const {
    const Node& node = graph_[id];
    return node.op == Op::Elementwise && node.size == 1 &&
           (node.function == fn::id<fn::Add> || node.function == fn::id<fn::Subtract>);
  }

  /// The operand with the longer chain of additions that serves this one alone, or -1.
  NodeId earlier_total(NodeId id) const {
    const auto length = [this](NodeId x) { return links_[x].uses == 1 ? links_[x].length : 0; };
    const auto [a, b, unused] = graph_[id].fields;
    const NodeId longer = length(b) > length(a) ? b : a;
    return length(longer) > 0 ? longer : -1;
  }

  /// The chain is followed down to its first term, which may be a short sum like the others.
  std::vector<Term> unrolled(NodeId id) const {
    std::vector<Term> terms;
    bool negated = false;
    do {
      const auto [a, b, unused] = graph_[id].fields;
      const bool b_negated = negated != (graph_[id].function == fn::id<fn::Subtract>);
      const bool follows_b = earlier_total(id) == b;
      terms.push_back(follows_b ? Term{a, negated} : Term{b, b_negated});
      id = follows_b ? b : a;
      negated = follows_b ? b_negated : negated;
    } while (links_[id].continues && found_.kinds_[id] != found_.kinds_[terms.back().node]);
    terms.push_back({id, negated});
    std::ranges::reverse(terms);
    return terms;
  }

  /// The terms of sum(concat(many scalars)).
  std::vector<Term> stacked_terms(NodeId id) const {
    const NodeId stack = graph_.operands(id)[0];
    if (graph_[id].size > 1 || graph_[stack].op != Op::Concat || graph_[stack].size < kFewest ||
        graph_[stack].size != std::ssize(graph_.operands(stack)) || graph_.index(id).has_holes()) {
      return {};
    }
    std::vector<Term> terms;
    for (NodeId part : graph_.operands(stack)) terms.push_back({part, false});
    return terms;
  }

  int kind_of_total(NodeId id, std::vector<Term> terms) {
    std::vector<int> kinds;
    for (const Term& term : terms) kinds.push_back(found_.kinds_[term.node]);
    found_.totals_[id] = std::move(terms);
    return kind_of_set(std::move(kinds));
  }

  int kind_of_set(std::vector<int> kinds) {
    std::ranges::sort(kinds);
    kinds.erase(std::unique(kinds.begin(), kinds.end()), kinds.end());
    return numbered(variadic_, kinds);
  }

  int numbered(auto& table, const auto& key) {
    const auto [entry, is_new] = table.try_emplace(key, count_);
    count_ += is_new;
    return entry->second;
  }

  Repeats& found_;
  const Graph& graph_;
  std::vector<Link> links_;
  std::unordered_map<Key, int, KeyHash> plain_;
  std::map<std::vector<int>, int> variadic_;
  int count_ = 0;
};

Repeats::Repeats(const Graph& graph, std::span<const NodeId> roots)
    : graph_(graph), kinds_(graph.size(), -1) {
  const std::vector<NodeId> order = graph.ancestors(roots);
  Classifier classifier(*this, order, roots);
  for (NodeId id : order) kinds_[id] = classifier.classify(id);

  // The partial sums of a total are needed no more.
  std::vector<bool> needed(kinds_.size());
  for (NodeId root : roots) needed[root] = true;
  members_.resize(classifier.kind_count());
  std::vector<bool> is_total(members_.size());
  for (const auto& [id, terms] : totals_) is_total[kinds_[id]] = true;
  for (auto id = order.rbegin(); id != order.rend(); ++id) {
    if (!needed[*id]) continue;
    members_[kinds_[*id]].push_back(*id);
    if (is_total[kinds_[*id]]) {
      for (const Term& term : terms(*id)) needed[term.node] = true;
    } else {
      for (NodeId operand : graph.operands(*id)) needed[operand] = true;
    }
  }
  for (std::vector<NodeId>& members : members_) std::ranges::reverse(members);
  choose_batches();
}

// What depends on effects and feeds a recurrence stays in its step. Joined, it would be eliminated
// from the Hessian last, after all its elements had been linked to every step.
void Repeats::choose_batches() {
  batched_.resize(members_.size());
  std::vector<bool> used_alone(kinds_.size());
  for (int kind = kind_count() - 1; kind >= 0; --kind) {
    const std::vector<NodeId>& members = members_[kind];
    if (members.empty() || graph_.operands(members[0]).empty()) continue;
    const Node& first = graph_[members[0]];
    const bool only_picks = first.op == Op::Gather && members_[kinds_[first.fields[0]]].size() == 1;
    const auto alone = std::ranges::count_if(members, [&](NodeId id) { return used_alone[id]; });
    batched_[kind] = members.size() >= kFewest &&
                     (only_picks || !(first.depends & kEffects) || 2 * alone < std::ssize(members));
    if (batched_[kind] || !terms(members[0]).empty()) continue;
    for (NodeId id : members) {
      if (graph_.operands(id).size() >= kFewest) continue;
      for (NodeId operand : graph_.operands(id)) used_alone[operand] = true;
    }
  }
}

bool Repeats::any() const {
  for (int kind = 0; kind < kind_count(); ++kind) {
    if (batched_[kind] && graph_[members_[kind][0]].op == Op::Elementwise) return true;
  }
  return !totals_.empty();
}

std::span<const Repeats::Term> Repeats::terms(NodeId id) const {
  const auto found = totals_.find(id);
  return found == totals_.end() ? std::span<const Term>() : found->second;
}

NodeId Repeats::operand(NodeId id, int k) const {
  const Node& node = graph_[id];
  const bool swaps = node.op == Op::Elementwise && commutes(node.function) &&
                     kinds_[node.fields[1]] < kinds_[node.fields[0]];
  return node.fields[swaps ? 1 - k : k];
}

}  // namespace plaice::core
