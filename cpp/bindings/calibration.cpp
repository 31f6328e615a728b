#include <pybind11/eigen.h>
#include <pybind11/stl.h>

#include "calibration_tows.hpp"
#include "catchability/calibration/effects.hpp"
#include "catchability/calibration/fit.hpp"
#include "catchability/calibration/replicates.hpp"

namespace catchability::bindings {
namespace {

namespace core = calibration::detail;
using calibration::Fit;
using calibration::Options;
using py::literals::operator""_a;

Options make_options(const std::string& model, const std::string& method, double level,
                     bool profile, bool refine_limits) {
  return {core::model_named(model),
          method == "laplace" ? calibration::Method::laplace : calibration::Method::quadrature,
          level, profile, refine_limits};
}

template <class FitOne>
py::dict run_fits(Index count, const calibration::Tows& tows, const Options& options, int threads,
                  FitOne fit_one) {
  const core::Traits& model = core::traits(options.model);
  const Index parameters = 1 + model.by_length + tows.covariate_count + model.scale_parameters();
  return fit_batch(count, parameters,
                   {"pairs", "df", "quadrature_error", "length_centre", "length_scale"}, threads,
                   fit_one, [](const Fit& fit, double* out) {
                     out[0] = static_cast<double>(fit.pairs);
                     out[1] = fit.degrees_of_freedom;
                     out[2] = fit.quadrature_error;
                     out[3] = fit.length_centre;
                     out[4] = fit.length_scale;
                   });
}

py::dict fit_groups(const py::dict& columns, const Array<std::int64_t>& group_starts,
                    const Options& options, int threads) {
  const auto tows = to_tows(columns);
  const auto starts = view(group_starts);
  return run_fits(group_count(starts, tows.rows()), tows, options, threads,
                  [&](Index i, const Execution& within) {
                    return calibration::fit(tows.slice(starts[i], starts[i + 1]), options, within);
                  });
}

/// Refits replicates [first, last): pairs resampled, or vessels swapped within pairs.
py::dict refit(const py::dict& columns, const Options& options, bool swap, std::uint64_t seed,
               Index first, Index last, int threads) {
  const auto tows = to_tows(columns);
  const auto design = core::prepare(tows, core::traits(options.model).by_length);
  return run_fits(last - first, tows, options, threads, [&](Index i, numerics::Watch watch) {
    numerics::Stream stream(seed, first + i);
    return core::fit_design(
        swap ? core::swap_vessels(design, stream) : core::resample_pairs(design, stream), options,
        watch);
  });
}

py::dict fitted_rows(const py::dict& columns, bool by_length) {
  const auto design = core::prepare(to_tows(columns), by_length);
  const auto integers = [](const std::vector<Index>& values) {
    return Array<Index>(static_cast<Index>(values.size()), values.data());
  };
  return py::dict("pair_start"_a = integers(design.pair_start),
                  "source"_a = integers(design.source), "control"_a = design.control,
                  "test"_a = design.test, "offset"_a = design.offset, "x"_a = design.x);
}

core::Design design_for(const py::dict& columns, bool by_length, const Vector& beta,
                        const Vector& sd) {
  auto design = core::prepare(to_tows(columns), by_length);
  if (beta.size() != design.columns() || sd.size() > design.first_covariate()) {
    throw InputError("the parameters do not match the design");
  }
  return design;
}

std::pair<Matrix, Matrix> pair_effects(const py::dict& columns, bool by_length, const Vector& beta,
                                       const Vector& sd) {
  auto effects = core::pair_effects(design_for(columns, by_length, beta, sd), beta, sd);
  return {std::move(effects.mode), std::move(effects.sd)};
}

/// (replicates, fitted rows) control catches.
RowMatrix simulate(const py::dict& columns, bool by_length, const Vector& beta, const Vector& sd,
                   double dispersion, std::uint64_t seed, Index replicates, int threads) {
  const auto design = design_for(columns, by_length, beta, sd);
  RowMatrix control(replicates, design.rows());
  without_gil(threads, [&](const Execution& execution) {
    numerics::parallel_for(replicates, execution, [&](Index i) {
      numerics::Stream stream(seed, i);
      control.row(i) = core::simulate_split(design, beta, sd, dispersion, stream).control;
    });
  });
  return control;
}

}  // namespace

void bind_calibration(py::module_& parent) {
  auto module = parent.def_submodule("calibration");
  py::class_<Options>(module, "Options")
      .def(py::init(&make_options), "model"_a, "method"_a, "level"_a, "profile"_a,
           "refine_limits"_a);
  module.def("fit_groups", &fit_groups);
  module.def("refit", &refit);
  module.def("fitted_rows", &fitted_rows);
  module.def("pair_effects", &pair_effects);
  module.def("simulate", &simulate);
}

}  // namespace catchability::bindings
