// An array's record has the number of its root in the stored graph, then its shape.

#include <algorithm>

#include "matrix/restore.hpp"
#include "model/model.hpp"

namespace plaice {
namespace {

constexpr const char* kRoleNames[] = {"parameter", "correlation", "effect", "data", "observation"};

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

struct ModelReader {
  Array array(const Record& record) const {
    return {roots.at(record.integers.at(0)), {record.integers.begin() + 1, record.integers.end()}};
  }

  std::vector<Array> arrays(const Record& list) const {
    std::vector<Array> result;
    for (const Record& child : list.children) result.push_back(array(child));
    return result;
  }

  Distribution distribution(const Record& record) const {
    std::vector<Distribution> parts;
    for (const Record& part : record["parts"].children) parts.push_back(distribution(part));
    const std::vector<Record>& patterns = record["patterns"].children;
    return {record.name, arrays(record["arguments"]), std::move(parts),
            patterns.empty() ? nullptr : std::make_shared<FieldPattern>(patterns[0])};
  }

  std::vector<Expr> roots;
};

}  // namespace

// Variables and statements are one list in the order declared, since an observation is both.
Record Model::record(std::span<const Array> others) const {
  ModelWriter writer;
  Record lines{"lines"}, expressions{"expressions"};
  int written = 0;
  const auto write_variables = [&](int end) {
    for (; written < end; ++written) {
      const Variable& v = variables_[written];
      lines.children.push_back(
          {kRoleNames[static_cast<int>(v.role)],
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
  const ModelReader reader{restore_graph(*graph_, record["graph"])};
  for (const Record& line : record["lines"].children) {
    const std::string& name = line.children.at(0).name;
    const Array subject = reader.array(line.children[0]);
    const auto distribution = [&] {
      return reader.distribution(line["distribution"].children.at(0));
    };
    if (line.name == "parameter") {
      parameter(name, subject.shape(), line.numbers, line["lower"].numbers, line["upper"].numbers);
    } else if (line.name == "correlation") {
      correlation(name, subject.shape().at(0));
    } else if (line.name == "effect") {
      random(name, subject.shape(), line.numbers);
    } else if (line.name == "data") {
      data(name, subject.shape(), line.numbers);
    } else if (line.name == "observation") {
      const Record& last = line.children.back();
      observe(name, distribution(), subject.shape(), line.numbers,
              last.name == "weights" ? reader.array(last) : Array());
    } else if (line.name == "prior") {
      prior(subject, distribution());
    } else if (line.name == "term") {
      add(subject);
    } else {
      line.refuse();
    }
  }
  return reader.arrays(record["expressions"]);
}

}  // namespace plaice
