#pragma once

// What stands behind the public C++ types.

#include "file/document.hpp"
#include "plaice/errors.hpp"
#include "plaice/model.hpp"

namespace plaice {

/// An array without variables has a graph of its own, from which it is copied wherever it is used.
struct Array::State {
  std::shared_ptr<core::Graph> graph;
  core::Array array;
};

struct Distribution::State {
  /// Any of its expressions, preferring one that has variables.
  Array anchor;
  core::Distribution distribution;
};

struct Model::State {
  core::Document document;
};

struct Fit::State {
  core::Document document;
  int threads;
  decltype(Options::progress) progress;
};

struct Objective::State {
  State(const std::shared_ptr<const core::Setup>& setup, int threads)
      : objective(setup, setup->placement.start_effects), context(threads) {
    objective.laplace().tolerance = core::Laplace::kFinestTolerance;
  }
  core::Objective objective;
  core::Context context;
};

namespace core {

struct Access {
  template <class Public>
  static auto& state(const Public& object) {
    if (!object.state_) throw ModelError("This object was moved from, and is empty.");
    return *object.state_;
  }
  template <class Public, class... Parts>
  static Public make(Parts&&... parts) {
    using State = typename Public::State;
    return Public(std::shared_ptr<State>(new State{std::forward<Parts>(parts)...}));
  }

  static Real real(Expr scalar);
  static Graph* graph_of(const Real& x) { return x.graph_; }
  static double value_of(const Real& constant) { return constant.value_; }
  static Expr expression(const Real& x, Graph& graph);
};

plaice::Array publish(const Array& x);
/// The graph of the first operand that has variables, or a new one.
std::shared_ptr<Graph> home_of(std::span<const plaice::Array> operands);
/// These throw if the variables are another model's.
Array bring(const plaice::Array& x, Graph& graph);
Distribution bring(const plaice::Distribution& distribution, Graph& graph);

/// Public options and data, by the numbers of a document's variables.
Options numbered(const Document& document, const plaice::Options& options);
std::map<int, Graph::Values> numbered(const Document& document, const Values& data);
Context::Watcher watcher_for(decltype(plaice::Options::progress) progress);
Document load_document(const std::string& path);
/// The document with another fit, and so without what Python attached to the earlier one.
Document with_fit(Document document, Fit fit);

}  // namespace core
}  // namespace plaice
