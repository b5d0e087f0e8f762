#pragma once

// The C++ interface. docs/embedding.md is its manual. Whatever is in `plaice::core`, or in the
// folder `detail`, is private and may change.

#include "plaice/array.hpp"
#include "plaice/distributions.hpp"
#include "plaice/errors.hpp"
#include "plaice/fit.hpp"
#include "plaice/likelihood.hpp"
#include "plaice/math.hpp"
#include "plaice/model.hpp"
#include "plaice/real.hpp"

#undef PLAICE_INLINE
