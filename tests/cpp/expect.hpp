#pragma once

#include <atomic>
#include <cmath>
#include <cstdio>
#include <span>
#include <string_view>

inline std::atomic<int> failures = 0;

inline void expect(bool holds, int line = __builtin_LINE()) {
  if (!holds) std::printf("line %d: failed\n", line);
  failures += !holds;
}

inline void expect_near(double found, double wanted, double tolerance,
                        int line = __builtin_LINE()) {
  const bool near =
      found == wanted || std::abs(found - wanted) <= tolerance * (1 + std::abs(wanted));
  if (!near) std::printf("found %.12g, wanted %.12g\n", found, wanted);
  expect(near, line);
}

inline void expect_all_near(std::span<const double> found, std::span<const double> wanted,
                            double tolerance, int line = __builtin_LINE()) {
  expect(found.size() == wanted.size(), line);
  for (std::size_t k = 0; k < found.size() && k < wanted.size(); ++k)
    expect_near(found[k], wanted[k], tolerance, line);
}

inline void expect_text(std::string_view message, std::string_view part,
                        int line = __builtin_LINE()) {
  const bool found = message.find(part) != std::string_view::npos;
  if (!found) std::printf("the message is: %s\n", message.data());
  expect(found, line);
}

template <class Error>
void expect_refusal(auto work, std::string_view part, int line = __builtin_LINE()) {
  try {
    work();
    expect(false, line);
  } catch (const Error& error) {
    expect_text(error.what(), part, line);
  }
}
