// Edge pushing (Gower and Mello 2012), with whole arrays for vertices.
//
// The second-order term of a function is a quadratic form in the changes of its intermediate
// nodes. Going backwards, each node adds its own curvature to the form, and is then eliminated by
// substituting dy = J dx. What is left at the input is the Hessian. The pattern is worked out
// here, once, with integers; only the values become nodes.

#include "derive/hessian.hpp"

#include <algorithm>
#include <map>
#include <queue>
#include <stdexcept>
#include <utility>

#include "derive/substitute.hpp"
#include "derive/sweeps.hpp"
#include "graph/function_table.hpp"

namespace plaice::core {
namespace {

/// The second partial derivatives of the elementwise functions, each derived once.
class SecondPartials {
 public:
  /// No expression stands for zero.
  Expr operator()(Expr y, int i, int j) {
    const Formulas& formulas = formulas_of(y.node());
    if (formulas.second[i][j].is_zero()) return {};
    Copier copy(*formulas.graph, y.graph());
    for (int k = 0; k < y.node().arity; ++k) copy.replace(formulas.x[k].id(), y.operand(k));
    return copy(formulas.second[i][j].id());
  }

 private:
  struct Formulas {
    std::unique_ptr<Graph> graph;
    std::array<Expr, 3> x;
    Expr second[3][3];
  };

  const Formulas& formulas_of(const Node& node) {
    Formulas& found = known_[{node.function, node.detail}];
    if (found.graph) return found;
    found.graph = std::make_unique<Graph>();
    for (int k = 0; k < node.arity; ++k) found.x[k] = input(*found.graph, k, 1, kEffects);
    const Expr y = Expr::apply(node.function, {found.x.data(), node.arity}, node.detail);
    const std::array first = function_of(node).partials(y);
    for (int i = 0; i < node.arity; ++i) {
      for (int j = 0; j <= i; ++j) found.second[i][j] = gradient(first[i], found.x[j]);
    }
    return found;
  }

  std::map<std::pair<int, int>, Formulas> known_;
};

/// `result` with each whole-array operation that is not linear in `input` replaced by its stand-in.
Expr with_stand_ins(Expr result, Expr input) {
  Graph& graph = result.graph();
  // A stand-in may itself multiply two varying matrices, which the next round writes out.
  for (bool changed = true; std::exchange(changed, false);) {
    const Activity activity({&result, 1}, {&input, 1}, Held::Constant);
    const auto is_call = [&](NodeId id) { return graph[id].op == Op::Call; };
    if (std::ranges::none_of(activity.nodes(), is_call)) break;
    Copier copy(graph, graph, [&](NodeId id, std::span<const Expr> operands) {
      if (!is_call(id) || !activity.varies(id)) return Expr();
      unsigned varying = 0;
      for (int k = 0; k < std::ssize(operands); ++k) varying |= activity.passes(id, k) << k;
      const Expr stand_in =
          graph.operation(id)->stand_in(rebuild(graph, graph, id, operands), varying);
      changed = changed || stand_in;
      return stand_in;
    });
    result = copy(result.id());
  }
  return result;
}

Entries jacobian_of(Expr result, Expr input, Context& context);

class EdgePusher {
 public:
  /// Stands for the rows of a Jacobian: a vertex that is never eliminated.
  static constexpr NodeId kOutside = -1;

  EdgePusher(Expr result, Expr input, Context& context)
      : graph_(result.graph()),
        input_(input),
        context_(context),
        activity_({&result, 1}, {&input, 1}, Held::Constant),
        edges_(activity_.nodes().size()) {
    choose_order();
  }

  const Activity& activity() const { return activity_; }

  /// Adds the sum of values * da[rows] * db[columns] to the form.
  void add(NodeId a, NodeId b, Entries entries) {
    if (entries.size() == 0 || entries.values.is_zero()) return;
    if (b != kOutside && turn_[activity_.place(b)] < turn_[activity_.place(a)]) {
      edges_[activity_.place(b)].push_back({a, entries.transposed()});
    } else {
      edges_[activity_.place(a)].push_back({b, std::move(entries)});
    }
  }

  /// Eliminates every node but the input. With `adjoints`, nodes add their own curvature.
  std::vector<Entries> run(std::span<const Expr> adjoints) {
    std::vector<Entries> left;
    if (!activity_.varies(input_.id())) return left;
    for (int place : order_) {
      const Expr y(graph_, activity_.nodes()[place]);
      if (y == input_) continue;
      if (!adjoints.empty() && y.node().op == Op::Elementwise) add_curvature(y, adjoints[place]);
      // An edge from y to itself returns once, with one end substituted.
      while (!edges_[place].empty()) eliminate(y, merged(y.id(), std::exchange(edges_[place], {})));
      context_.poll();
    }
    for (Edge& edge : edges_[activity_.place(input_.id())]) left.push_back(std::move(edge.entries));
    return left;
  }

 private:
  /// Rows number the node that holds the edge, columns the other.
  struct Edge {
    NodeId other;
    Entries entries;
  };

  std::vector<int> varying_operands(NodeId id) const {
    std::vector<int> found;
    for (int k = 0; k < std::ssize(graph_.operands(id)); ++k) {
      if (activity_.passes(id, k)) found.push_back(k);
    }
    return found;
  }

  /// Latest first, but a node that only hands its edges on to one operand goes as soon as it can:
  /// then the edges to u[0], u[1], ... become one edge to u.
  void choose_order() {
    const std::vector<NodeId>& nodes = activity_.nodes();
    const int count = static_cast<int>(nodes.size());
    std::vector<int> consumers(count);
    std::vector<bool> hands_on(count);
    const auto operand_place = [&](NodeId id, int k) {
      return activity_.place(graph_.operands(id)[k]);
    };
    for (int place = 0; place < count; ++place) {
      const std::vector<int> operands = varying_operands(nodes[place]);
      for (int k : operands) ++consumers[operand_place(nodes[place], k)];
      const Op op = graph_[nodes[place]].op;
      hands_on[place] = operands.size() == 1 && (op == Op::Gather || op == Op::Elementwise);
    }
    std::priority_queue<std::pair<bool, int>> ready;
    if (count > 0) ready.emplace(false, count - 1);
    turn_.resize(count);
    while (!ready.empty()) {
      const int place = ready.top().second;
      ready.pop();
      turn_[place] = static_cast<int>(order_.size());
      order_.push_back(place);
      for (int k : varying_operands(nodes[place])) {
        const int next = operand_place(nodes[place], k);
        if (--consumers[next] == 0) ready.emplace(hands_on[next], next);
      }
    }
  }

  /// Where `rows` of an elementwise node fall in its operand.
  static Index in_operand(Expr y, int k, const Index& rows) {
    return y.operand(k).size() == y.size() ? rows : Index::repeat(0, rows.size());
  }

  void add_curvature(Expr y, Expr adjoint) {
    if (adjoint.is_zero()) return;
    const Index all = Index::range(0, y.size());
    for (int i = 0; i < y.node().arity; ++i) {
      for (int j = 0; j <= i; ++j) {
        if (!activity_.passes(y.id(), i) || !activity_.passes(y.id(), j)) continue;
        const Expr second = second_partials_(y, i, j);
        if (!second) continue;
        const Expr values = product(adjoint, i == j ? product(0.5, second) : second);
        add(y.operand(i).id(), y.operand(j).id(),
            {in_operand(y, i, all), in_operand(y, j, all), values});
      }
    }
  }

  static std::vector<Edge> merged(NodeId holder, std::vector<Edge> edges) {
    if (edges.size() == 1 && edges[0].entries.size() == 1) return edges;
    std::ranges::stable_sort(edges, {}, &Edge::other);
    std::vector<Edge> result;
    for (auto edge = edges.begin(); edge != edges.end();) {
      const NodeId other = edge->other;
      std::vector<Entries> lists;
      for (; edge != edges.end() && edge->other == other; ++edge) {
        lists.push_back(std::move(edge->entries));
      }
      for (Entries& list : merge(std::move(lists), other == holder, 0.75)) {
        result.push_back({other, std::move(list)});
      }
    }
    return result;
  }

  void eliminate(Expr y, const std::vector<Edge>& edges) {
    switch (y.node().op) {
      case Op::Elementwise:
        return push_elementwise(y, edges);
      case Op::Gather:
        return push_gather(y, edges);
      case Op::Scatter:
        return push_scatter(y, edges);
      case Op::Concat:
        return push_concat(y, edges);
      default: {
        const std::vector<int> operands = varying_operands(y.id());
        if (operands.size() != 1)
          throw std::logic_error("An operation that is not linear has no stand-in.");
        const int k = operands[0];
        const LinearMap map = graph_.operation(y.id())->linear_map(y, k);
        for (const auto& [other, entries] : edges) {
          add(y.operand(k).id(), other, substitute_linear(entries, map));
        }
      }
    }
  }

  void push_elementwise(Expr y, const std::vector<Edge>& edges) {
    const std::array partials = function_of(y.node()).partials(y);
    const std::vector<int> operands = varying_operands(y.id());
    const auto slope = [&](int k, const Index& rows) {
      return partials[k].size() == 1 ? partials[k] : gather(partials[k], rows);
    };
    const auto keeps_places = [&](int k) { return y.operand(k).size() == y.size(); };
    for (const auto& [other, e] : edges) {
      for (int i : operands) {
        const Expr values = product(e.values, slope(i, e.rows));
        const Index rows = in_operand(y, i, e.rows);
        const bool compact = e.compact && keeps_places(i);
        if (other != y.id()) {
          add(y.operand(i).id(), other, {rows, e.columns, values, compact});
          continue;
        }
        const bool diagonal = e.rows == e.columns;  // then (i, j) and (j, i) are the same term
        for (int j : operands) {
          if (diagonal && j > i) break;
          const Expr both = product(values, slope(j, e.columns));
          add(y.operand(i).id(), y.operand(j).id(),
              {rows, in_operand(y, j, e.columns), diagonal && j < i ? product(2.0, both) : both,
               compact && keeps_places(j)});
        }
      }
    }
  }

  void push_gather(Expr y, const std::vector<Edge>& edges) {
    const NodeId x = y.operand(0).id();
    for (const auto& [other, entries] : edges) {
      const Entries moved = substitute_gather(entries, y.index());
      if (other == y.id()) {
        add(x, x, substitute_gather(moved.transposed(), y.index()).transposed());
      } else {
        add(x, other, moved);
      }
    }
  }

  void push_scatter(Expr y, const std::vector<Edge>& edges) {
    const Expr x = y.operand(0);
    const SparseMap map({y.index(), Index::range(0, x.size()), {}}, y.size());
    // A long sum multiplies its edges even if it depends on few effects. Its Jacobian in the input
    // is no longer than the sum, and often much shorter.
    std::optional<SparseMap> direct;
    for (const auto& [other, entries] : edges) {
      const double expanded = other == y.id() ? map.pair_count() : map.expanded_size(entries);
      if (other == kOutside || expanded < std::max(1e5, 8.0 * (x.size() + entries.size()))) {
        add(x.id(), other, map.substitute(entries));
        continue;
      }
      if (!direct) direct.emplace(jacobian_of(y, input_, context_), y.size());
      const Entries moved = merge({direct->substitute(entries)}, false, 0.75)[0];
      if (other == y.id()) {
        add(input_.id(), input_.id(), direct->substitute(moved.transposed()));
      } else {
        add(input_.id(), other, moved);
      }
    }
  }

  void push_concat(Expr y, const std::vector<Edge>& edges) {
    const std::span<const NodeId> parts = graph_.operands(y.id());
    std::vector<int> starts{0};
    for (NodeId part : parts) starts.push_back(starts.back() + graph_[part].size);
    for (const auto& [other, entries] : edges) {
      std::map<int, std::pair<std::vector<int>, std::vector<int>>> by_part;
      const std::vector<int> rows = entries.rows.positions();
      for (int k = 0; k < entries.size();) {
        const int part = std::ranges::upper_bound(starts, rows[k]) - starts.begin() - 1;
        auto& [chosen, new_rows] = by_part[part];
        for (; k < entries.size() && rows[k] >= starts[part] && rows[k] < starts[part + 1]; ++k) {
          chosen.push_back(k);
          new_rows.push_back(rows[k] - starts[part]);
        }
      }
      for (auto& [part, lists] : by_part) {
        if (!activity_.varies(parts[part])) continue;
        const Index chosen(std::move(lists.first));
        add(parts[part], other,
            {Index(std::move(lists.second)), entries.columns.select(chosen),
             gather(entries.values, chosen), entries.compact});
      }
    }
  }

  Graph& graph_;
  Expr input_;
  Context& context_;
  Activity activity_;
  SecondPartials second_partials_;
  std::vector<int> order_, turn_;  // places by turn, and turns by place
  std::vector<std::vector<Edge>> edges_;
};

Entries jacobian_of(Expr result, Expr input, Context& context) {
  EdgePusher pusher(result, input, context);
  std::vector<Entries> lists;
  if (pusher.activity().varies(result.id())) {
    const Index all = Index::range(0, result.size());
    pusher.add(result.id(), EdgePusher::kOutside, {all, all, fill(result.constant(1), all.size())});
    lists = pusher.run({});
  }
  if (lists.empty()) return {{}, {}, zeros(result.graph(), 0)};
  std::vector<int> rows, columns;
  std::vector<Expr> values;
  for (const Entries& list : lists) {
    std::ranges::copy(list.columns.positions(), std::back_inserter(rows));
    std::ranges::copy(list.rows.positions(), std::back_inserter(columns));
    values.push_back(list.values);
  }
  return merge({{Index(std::move(rows)), Index(std::move(columns)), concat(values)}}, false, 1)[0];
}

}  // namespace

std::vector<Entries> sparse_hessian(Expr result, Expr input, Context& context) {
  result = with_stand_ins(result, input);
  EdgePusher pusher(result, input, context);
  const Expr one = result.constant(1);
  // Assembly adds repeated entries anyway, so merging pays only where it removes most of them.
  return merge(pusher.run(adjoints(pusher.activity(), {&result, 1}, {&one, 1})), true, 0.55);
}

Entries sparse_jacobian(Expr result, Expr input, Context& context) {
  return jacobian_of(with_stand_ins(result, input), input, context);
}

}  // namespace plaice::core
