#include "fit/storage.hpp"

#include <algorithm>

namespace plaice::core {
namespace {

constexpr std::array<std::string_view, 8> kStatusNames{
    "regular", "at_lower", "at_upper", "runs_down", "runs_up", "flat", "rough", "aliased"};

Record store_matrix(std::string name, const optimise::Matrix& matrix) {
  return {std::move(name),
          {static_cast<int>(matrix.cols())},
          {matrix.data(), matrix.data() + matrix.size()}};
}

optimise::Matrix restore_matrix(const Record& record, std::size_t rows) {
  const auto [columns] = record.fields<1>();
  if (columns < 0 || columns > std::max<double>(rows, 1) || record.numbers.size() != rows * columns)
    record.refuse();
  return optimise::Matrix::Map(record.numbers.data(), rows, columns);
}

}  // namespace

Record store_estimates(const Fit& fit) {
  const auto& [point, curvature, unfinished] = fit.minimum;
  Record statuses{"statuses"};
  for (optimise::Status status : curvature.statuses) {
    statuses.children.push_back({std::string(kStatusNames[static_cast<int>(status)])});
  }
  return {"estimates",
          {unfinished},
          {point.value, curvature.decrement},
          {store_matrix("x", point.x),
           store_matrix("gradient", point.gradient),
           {"mode", {}, fit.mode},
           statuses,
           store_matrix("spread", curvature.spread),
           store_matrix("open", curvature.open),
           store_matrix("held", curvature.held)}};
}

Fit restore_estimates(std::shared_ptr<const Setup> setup, const Record& record) {
  const std::size_t size = setup->placement.coordinates.size();
  const auto matrix = [&](const char* name) { return restore_matrix(record[name], size); };
  optimise::Minimum minimum;
  auto& [point, curvature, unfinished] = minimum;
  if (record["x"].fields<1>()[0] != 1 || record["gradient"].fields<1>()[0] != 1) record.refuse();
  point.x = matrix("x");
  point.value = record.numbers.at(0);
  point.gradient = matrix("gradient");
  curvature.spread = matrix("spread");
  curvature.open = matrix("open");
  curvature.held = matrix("held");
  curvature.decrement = record.numbers.at(1);
  unfinished = record.fields<1>()[0] != 0;
  for (const Record& status : record["statuses"].children) {
    const auto found = std::ranges::find(kStatusNames, status.name);
    if (found == kStatusNames.end()) status.refuse();
    minimum.curvature.statuses.push_back(
        static_cast<optimise::Status>(found - kStatusNames.begin()));
  }
  const std::vector<double>& mode = record["mode"].numbers;
  if (minimum.curvature.statuses.size() != size ||
      mode.size() != setup->placement.start_effects.size())
    record.refuse();
  return {std::move(setup), std::move(minimum), mode};
}

Record store_fit(const Fit& fit) {
  const Setup& setup = *fit.setup;
  const Options& options = setup.given_options;
  Record settings{"settings", {options.quadrature}};
  std::vector<Record>& lines = settings.children;
  for (const auto& [number, values] : options.start) lines.push_back({"start", {number}, values});
  for (const auto& [number, values] : options.fix) lines.push_back({"fix", {number}, values});
  for (const auto& [number, labels] : options.tie)
    lines.push_back({"tie", {number}, {}, {{"labels", labels}}});
  for (int number : options.reml) lines.push_back({"reml", {number}});
  for (int number = 0; number < std::ssize(setup.values); ++number) {
    if (setup.values[number] != setup.variable(number).values)
      lines.push_back({"data", {number}, *setup.values[number]});
  }
  return {"fit", {}, {}, {settings, store_estimates(fit)}};
}

Fit restore_fit(const Model& model, const Record& record, Context& context) {
  Options options{.quadrature = record["settings"].fields<1>()[0]};
  std::map<int, Graph::Values> data;
  for (const Record& line : record["settings"].children) {
    const auto [number] = line.fields<1>();
    if (line.name == "start" || line.name == "fix") {
      (line.name == "fix" ? options.fix : options.start)[number] = line.numbers;
    } else if (line.name == "tie") {
      options.tie[number] = line["labels"].integers;
    } else if (line.name == "reml") {
      options.reml.insert(number);
    } else if (line.name == "data") {
      data[number] = std::make_shared<const std::vector<double>>(line.numbers);
    } else {
      line.refuse();
    }
  }
  return restore_estimates(std::make_shared<Setup>(model, options, context, data),
                           record["estimates"]);
}

}  // namespace plaice::core
