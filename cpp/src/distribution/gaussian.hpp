#pragma once

#include "distribution/distribution.hpp"

namespace plaice::core {

/// A normal distribution along the last axis, given by its precision Q. Separable combines these.
class Gaussian : public Family {
 public:
  using Family::Family;

  struct Sides {
    Array left, right;
  };

  int event_rank(const Distribution&) const override { return 1; }
  Array log_density(const Distribution& d, const Array& x) const override;
  Array draw(const Distribution& d, const Array& current, Noise& noise) const override;
  std::vector<bool> anchors(const Distribution& d, const Shape& shape) const override;

  virtual Array mean(const Distribution& d) const { return d.arguments[0].constant(0); }
  /// Arrays whose products, summed over the last axis, are left' Q right.
  virtual Sides weigh(const Distribution& d, const Sides& sides) const = 0;
  /// log det Q, over the elements of x that have a density.
  virtual Array log_determinant(const Distribution& d, const Array& x) const = 0;
  /// Turns independent standard normals into deviations with this distribution.
  virtual Array correlate(const Distribution& d, const Array& z) const = 0;
  /// Whether the first element has no density, and the others are measured from it.
  virtual bool is_anchored() const { return false; }
};

void add_series_families(Families& families);
void add_field_families(Families& families);

}  // namespace plaice::core
