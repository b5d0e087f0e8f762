#include "file/document.hpp"

#include <algorithm>
#include <cstring>
#include <set>

#include "fit/storage.hpp"
#include "plaice/errors.hpp"

namespace plaice::core {
namespace {

// The first byte and the line end show a file that was passed on as text.
constexpr std::string_view kSignature = "\x89PLAICE\n";
constexpr std::size_t kHeaderSize = kSignature.size() + sizeof Document::kVersion;

/// A few bytes can claim a long array. A real one comes with its data, or is a modest repeat.
void require_modest(const Record& record, std::size_t file_size) {
  const double longest = 0x1p24 + 64.0 * file_size;
  const auto check = [&](const Record& sized) {
    if (!sized.integers.empty() && sized.integers[0] > longest) {
      throw FileError("The model has an array of ", sized.integers[0], " elements, but a file of ",
                      file_size, " bytes may have none longer than ", longest, ".");
    }
  };
  if (record.name == "pattern") check(record);
  for (const Record& child : record.children) {
    if (record.name == "nodes") check(child);
    require_modest(child, file_size);
  }
}

Record text_record(std::string name, std::string text) {
  return {std::move(name), {}, {}, {{std::move(text)}}};
}

Document restore_document(const Record& record, Context& context) {
  Document document;
  std::vector<Array> expressions = document.model.restore(record["model"]);
  const std::vector<Record>& names = record["names"].children;
  if (names.size() > expressions.size()) record["names"].refuse();
  const std::vector<Variable>& variables = document.model.variables();
  std::set<std::string_view> seen;
  for (std::size_t k = 0; k < names.size(); ++k) {
    const auto [variable] = names[k].fields<1>();
    if (variable < -1 || variable >= std::ssize(variables) || !seen.insert(names[k].name).second)
      record["names"].refuse();
    document.names.push_back(
        {names[k].name, variable < 0 ? expressions[k] : variables[variable].value, variable});
  }
  document.result_expressions.assign(expressions.begin() + names.size(), expressions.end());
  document.labels = record["labels"].only_child().name;
  document.result = record["result"].only_child().name;
  if (record.children.back().name == "fit")
    document.fit = restore_fit(document.model, record["fit"], context);
  return document;
}

}  // namespace

const Document::Name& Document::operator[](std::string_view name) const {
  const auto found = std::ranges::find(names, name, &Name::name);
  if (found != names.end()) return *found;
  std::string known;
  for (std::size_t k = 0; k < std::min<std::size_t>(names.size(), 20); ++k)
    known += (k ? ", " : "") + names[k].name;
  throw ModelError("Nothing is named \"", name, "\". The model has: ", known,
                   names.size() > 20 ? ", ..." : ".");
}

std::string encode_document(const Document& document) {
  Record names{"names"};
  std::vector<Array> expressions;
  for (const auto& [name, value, variable] : document.names) {
    names.children.push_back({name, {variable}});
    expressions.push_back(value);
  }
  std::ranges::copy(document.result_expressions, std::back_inserter(expressions));
  Record record{"plaice"};
  record.children.push_back(document.model.record(expressions));
  record.children.push_back(std::move(names));
  record.children.push_back(text_record("labels", document.labels));
  record.children.push_back(text_record("result", document.result));
  if (document.fit) record.children.push_back(store_fit(*document.fit));

  std::string bytes(kSignature);
  bytes.append(reinterpret_cast<const char*>(&Document::kVersion), sizeof Document::kVersion);
  bytes += encode(record);
  require_modest(record, bytes.size());  // never write what could not be read
  return bytes;
}

Document decode_document(std::string_view bytes, Context& context) {
  if (!kSignature.starts_with(bytes.substr(0, kSignature.size())))
    throw FileError("This is not a plaice model file.");
  if (bytes.size() < kHeaderSize) throw FileError("The stored model is damaged or incomplete.");
  std::uint32_t version;
  std::memcpy(&version, bytes.data() + kSignature.size(), sizeof version);
  if (version != Document::kVersion) {
    throw FileError("The model file is in format ", version,
                    ", but this release of plaice reads format ", Document::kVersion,
                    ". If it is from a later release, upgrade plaice.");
  }
  const Record record = decode(bytes.substr(kHeaderSize));
  require_modest(record, bytes.size());
  try {
    return restore_document(record, context);
  } catch (const TooLargeError&) {
    throw;
  } catch (const ModelError& error) {
    throw FileError("The stored model is not valid. ", error.what());
  } catch (const DataError& error) {
    throw FileError("The stored model is not valid. ", error.what());
  } catch (const std::out_of_range&) {
    throw FileError("The stored model is not valid. It refers to a part that it does not have.");
  }
}

}  // namespace plaice::core
