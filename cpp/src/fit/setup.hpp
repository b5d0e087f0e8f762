#pragma once

#include "fit/joint.hpp"

namespace plaice::core {

struct Blocks;

/// A model with its data and options, compiled. Immutable.
struct Setup {
  /// The options' values are as the user sees them: a correlation is a whole matrix.
  Setup(const Model& model, const Options& options, Context& context,
        const std::map<int, Graph::Values>& data = {});
  /// The same with some data replaced and more options, sharing the compiled model if it can.
  Setup(const Setup& earlier, const std::map<int, Graph::Values>& data, const Options& more,
        Context& context);

  const Variable& variable(int number) const { return model->variables()[number]; }
  std::string coordinate_name(int coordinate) const;
  std::string effect_name(int effect) const;
  /// The parameters that are not integrated out, by variable, as the user sees them.
  std::map<int, std::vector<double>> natural(std::span<const double> x) const;
  /// log |d natural / dx|. Its gradient is subtracted from `gradient`, unless that is empty.
  double log_jacobian(std::span<const double> x, std::span<double> gradient) const;

  std::shared_ptr<const Model> model;
  Assignment values;
  Options given_options;
  Placement placement;
  std::shared_ptr<const Joint> joint;
  /// Only under quadrature.
  std::shared_ptr<const Blocks> blocks;

 private:
  void replace(const std::map<int, Graph::Values>& data);
  void compile(Context& context);
  bool serves(const Setup& other) const;

  /// The data whose missing values were compiled in.
  Assignment compiled_values_;
};

}  // namespace plaice::core
