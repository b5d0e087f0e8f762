#include "api/access.hpp"
#include "file/disk.hpp"

namespace plaice::core {
namespace {

int variable_named(const Document& document, const char* option, const std::string& name) {
  const int number = document[name].variable;
  if (number < 0)
    throw ModelError(option, " names \"", name, "\", which is only a reported quantity.");
  return number;
}

}  // namespace

Options numbered(const Document& document, const plaice::Options& given) {
  const auto filled = [&](const char* option, const Values& values) {
    std::map<int, std::vector<double>> result;
    for (const auto& [name, numbers] : values) {
      result[variable_named(document, option, name)] =
          numbers.size() == 1 ? std::vector(size_of(document[name].value.shape()), numbers[0])
                              : numbers;
    }
    return result;
  };
  if (given.threads < 0) throw ModelError("threads must be 0 or more, not ", given.threads, ".");
  Options options{filled("start", given.start), filled("fix", given.fix), {}, {}, given.quadrature};
  for (const auto& [name, labels] : given.tie)
    options.tie[variable_named(document, "tie", name)] = labels;
  for (const std::string& name : given.reml)
    options.reml.insert(variable_named(document, "reml", name));
  return options;
}

std::map<int, Graph::Values> numbered(const Document& document, const Values& data) {
  std::map<int, Graph::Values> result;
  for (const auto& [name, values] : data)
    result[variable_named(document, "data", name)] =
        std::make_shared<const std::vector<double>>(values);
  return result;
}

Context::Watcher watcher_for(decltype(plaice::Options::progress) progress) {
  if (!progress) return {};
  Context::Watcher watcher = [progress = std::move(progress)](const Progress& state) {
    if (!progress(state.evaluations, state.evaluations > 0 ? state.value : math::kNaN))
      throw Cancelled("The fit was cancelled.");
  };
  watcher({});
  return watcher;
}

Document load_document(const std::string& path) {
  Context context;
  const std::string bytes = read_file(path);
  try {
    return decode_document(bytes, context);
  } catch (const FileError& error) {
    throw FileError("Cannot load \"", path, "\". ", error.what());
  }
}

Document with_fit(Document document, Fit fit) {
  return {std::move(document.model), std::move(document.names), std::move(fit),
          std::move(document.labels)};
}

}  // namespace plaice::core
