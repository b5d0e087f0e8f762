#pragma once

// Damaged model files that still have a true checksum, so that they reach the loader's own checks.

#include <algorithm>
#include <climits>

#include "file/document.hpp"
#include "infer/quantity.hpp"
#include "plaice/errors.hpp"
#include "support/random.hpp"

inline constexpr std::size_t kHeaderSize = 12;

/// One integer, number, name or child is changed, dropped or repeated.
inline void damage(plaice::core::Record& whole, plaice::core::Random& random) {
  using plaice::core::Record;
  const auto below = [&](std::size_t count) { return static_cast<int>(random.uniform() * count); };
  std::vector<Record*> all{&whole};
  for (std::size_t k = 0; k < all.size(); ++k) {
    for (Record& child : all[k]->children) all.push_back(&child);
  }
  Record& record = *all[below(all.size())];
  const Record other = *all[below(all.size())];
  const auto change = [&](auto& list, auto replacement) {
    const int action = list.empty() ? 0 : below(6);
    if (action == 0) list.insert(list.begin() + below(list.size() + 1), replacement);
    if (action == 1) list.erase(list.begin() + below(list.size()));
    if (action > 1) list[below(list.size())] = replacement;
  };
  const int integers[] = {below(4), below(4),       below(20), below(400), -1,
                          -2,       1 << below(31), INT_MAX,   INT_MIN};
  const double numbers[] = {0, -1, 0.5, 3, 1e300, -1e300, 1e-300, INFINITY, NAN};
  const int part = below(8);
  if (part < 5) change(record.integers, integers[below(9)]);
  if (part == 5) change(record.numbers, numbers[below(9)]);
  if (part == 6) record.name = other.name;
  if (part == 7) change(record.children, other);
}

/// Loads a file and evaluates its model. Returns whether it was accepted; anything other than
/// plaice's own errors escapes.
inline bool survives(std::string_view file) {
  using namespace plaice::core;
  try {
    Context context;
    const Document document = decode_document(file, context);
    const auto setup = document.fit ? document.fit->setup
                                    : std::make_shared<Setup>(document.model, Options(), context);
    Objective(setup, setup->placement.start_effects)
        .at(as_vector(setup->placement.start_x), context);
    if (!document.fit) return true;
    document.fit->diagnose();
    for (const auto& name : document.names)
      Quantity(*document.fit, {&name.value, 1}).variances(ErrorKind::kPrediction, context);
    return true;
  } catch (const plaice::Error&) {
    return false;
  }
}
