// An array's record has the number of its root in the stored graph, then its shape.

#include <algorithm>

#include "matrix/restore.hpp"
#include "model/model.hpp"

namespace plaice::core {
namespace {

struct ModelWriter {
  Record array(std::string name, const Array& x) {
    Record record{std::move(name), x.shape()};
    record.integers.insert(record.integers.begin(), static_cast<int>(roots.size()));
    roots.push_back(x.flat().id());
    return record;
  }

  Record distribution(const Distribution& d) {
    Record arguments{"arguments"}, parts{"parts"}, patterns{"patterns"};
    for (std::size_t k = 0; k < d.arguments.size(); ++k) {
      arguments.children.push_back(array(d.family->parameters[k].name, d.arguments[k]));
    }
    for (const Distribution& part : d.parts) parts.children.push_back(distribution(part));
    if (d.pattern) patterns.children.push_back(d.pattern->record());
    return {d.family->name, {}, {}, {arguments, parts, patterns}};
  }

  std::vector<NodeId> roots;
};

class ModelReader {
 public:
  ModelReader(const Model& model, const Record& record)
      : model_(model),
        roots_(restore_graph(model.graph(), record)),
        checked_(model.graph().size()) {}

  /// An array whose variables need not have been declared yet.
  Array unchecked(const Record& record) const {
    const Expr root = roots_.at(record.integers.at(0));
    if (record.integers.size() > kMostAxes + 1) record.refuse();
    return {root, {record.integers.begin() + 1, record.integers.end()}};
  }

  Array array(const Record& record) {
    const Array x = unchecked(record);
    for (std::vector pending{x.flat().id()}; !pending.empty();) {
      const NodeId id = pending.back();
      pending.pop_back();
      if (checked_[id]) continue;
      checked_[id] = true;
      const Node& node = x.graph()[id];
      const bool is_variable =
          node.op == Op::Input && (node.detail >= 0 || node.depends != kUnknown);
      if (is_variable && model_.variables().at(node.detail).input.flat().id() != id)
        record.refuse();
      std::ranges::copy(x.graph().operands(id), std::back_inserter(pending));
    }
    return x;
  }

  std::vector<Array> arrays(const Record& list) {
    std::vector<Array> result;
    for (const Record& child : list.children) result.push_back(array(child));
    return result;
  }

  Distribution distribution(const Record& record) {
    std::vector<Distribution> parts;
    for (const Record& part : record["parts"].children) parts.push_back(distribution(part));
    const std::vector<Record>& patterns = record["patterns"].children;
    return {record.name, arrays(record["arguments"]), std::move(parts),
            patterns.empty() ? nullptr : std::make_shared<FieldPattern>(patterns[0])};
  }

 private:
  static constexpr std::size_t kMostAxes = 64;

  const Model& model_;
  std::vector<Expr> roots_;
  std::vector<bool> checked_;
};

}  // namespace

const char* role_name(Variable::Role role) {
  constexpr const char* kNames[] = {"parameter", "correlation", "effect", "data", "observation"};
  return kNames[static_cast<int>(role)];
}

// Variables and statements are one list in the order declared, since an observation is both.
Record Model::record(std::span<const Array> others) const {
  ModelWriter writer;
  Record lines{"lines"}, expressions{"expressions"};
  int written = 0;
  const auto write_variables = [&](int end) {
    for (; written < end; ++written) {
      const Variable& v = variables_[written];
      lines.children.push_back(
          {role_name(v.role),
           {},
           *v.values,
           {writer.array(v.name, v.value), {"lower", {}, v.lower}, {"upper", {}, v.upper}}});
    }
  };
  const auto is_later = [](const Statement& statement) { return statement.variable >= 0; };
  auto next_observation = statements_.begin();
  for (auto statement = statements_.begin(); statement != statements_.end(); ++statement) {
    if (next_observation <= statement)
      next_observation = std::find_if(statement, statements_.end(), is_later);
    write_variables(next_observation == statements_.end() ? variables_.size()
                                                          : next_observation->variable);
    if (statement->kind == Statement::Kind::Observation) {
      write_variables(statement->variable + 1);
    } else {
      lines.children.push_back({statement->distribution ? "prior" : "term",
                                {},
                                {},
                                {writer.array("subject", statement->subject)}});
    }
    std::vector<Record>& parts = lines.children.back().children;
    if (statement->distribution)
      parts.push_back({"distribution", {}, {}, {writer.distribution(*statement->distribution)}});
    if (statement->weights) parts.push_back(writer.array("weights", statement->weights));
  }
  write_variables(static_cast<int>(variables_.size()));
  for (const Array& other : others) expressions.children.push_back(writer.array("", other));
  Record record{"model"};
  const auto held = graph_->lock();
  record.children.push_back(store_graph(*graph_, writer.roots));
  record.children.push_back(std::move(lines));
  record.children.push_back(std::move(expressions));
  return record;
}

std::vector<Array> Model::restore(const Record& record) {
  ModelReader reader(*this, record["graph"]);
  for (const Record& line : record["lines"].children) {
    const std::string& name = line.children.at(0).name;
    const Array subject = reader.unchecked(line.children[0]);
    const auto distribution = [&] {
      return reader.distribution(line["distribution"].children.at(0));
    };
    if (line.name == "parameter") {
      parameter(name, subject.shape(), line.numbers, line["lower"].numbers, line["upper"].numbers);
    } else if (line.name == "correlation") {
      if (subject.rank() != 2 || subject.length(0) != subject.length(1) ||
          2 * std::ssize(line.numbers) != subject.size() - subject.length(0))
        line.refuse();
      correlation(name, subject.length(0));
    } else if (line.name == "effect") {
      random(name, subject.shape(), line.numbers);
    } else if (line.name == "data") {
      data(name, subject.shape(), line.numbers);
    } else if (line.name == "observation") {
      const Record& last = line.children.back();
      observe(name, distribution(), subject.shape(), line.numbers,
              last.name == "weights" ? reader.array(last) : Array());
    } else if (line.name == "prior") {
      prior(reader.array(line.children[0]), distribution());
    } else if (line.name == "term") {
      add(reader.array(line.children[0]));
    } else {
      line.refuse();
    }
  }
  return reader.arrays(record["expressions"]);
}

}  // namespace plaice::core
