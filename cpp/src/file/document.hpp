#pragma once

#include <optional>
#include <string>

#include "fit/fit.hpp"

namespace plaice::core {

/// What a model file holds. docs/model-file.md is the specification.
struct Document {
  static constexpr std::uint32_t kVersion = 1;

  /// A variable, with its number, or a reported expression, with -1.
  struct Name {
    std::string name;
    Array value;
    int variable = -1;
  };

  /// Throws a ModelError that lists the names.
  const Name& operator[](std::string_view name) const;

  Model model;
  std::vector<Name> names;
  std::optional<Fit> fit;
  /// Python's additions, which the core does not read: the labels of the axes; and for this fit
  /// alone, its class and attributes, with the expressions that they refer to.
  std::string labels, result;
  std::vector<Array> result_expressions;
};

std::string encode_document(const Document& document);
/// Throws a FileError for anything but a whole file that this release can read.
Document decode_document(std::string_view bytes, Context& context);

}  // namespace plaice::core
