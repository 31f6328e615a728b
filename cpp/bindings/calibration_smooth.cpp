#include <pybind11/eigen.h>
#include <pybind11/stl.h>

#include "calibration_tows.hpp"
#include "catchability/calibration/smooth/replicates.hpp"

namespace catchability::bindings {
namespace {

namespace smooth = calibration::smooth;
namespace core = smooth::detail;
using py::literals::operator""_a;
using smooth::Fit;

std::vector<smooth::Model> models_named(const std::vector<std::string>& names) {
  std::vector<smooth::Model> models;
  models.reserve(names.size());
  for (const auto& name : names) models.push_back(core::model_named(name));
  return models;
}

template <class Job>
void run_jobs(Index count, int threads, const Job& job) {
  without_gil(threads,
              [&](const Execution& execution) { numerics::parallel_for(count, execution, job); });
}

/// One member of every fit, as an array whose first axis is the fit.
template <class Member>
Array<double> stacked(const std::vector<Fit>& fits, Member Fit::* member) {
  const Member& first = fits.at(0).*member;
  std::vector<Index> shape{static_cast<Index>(fits.size()), first.rows()};
  if (!Member::IsVectorAtCompileTime) shape.push_back(first.cols());
  Array<double> values(shape);
  double* to = values.mutable_data();
  for (const Fit& fit : fits) to = std::copy_n((fit.*member).data(), first.size(), to);
  return values;
}

py::dict to_records(std::vector<Fit>& fits) {
  const py::dict arrays("knots"_a = stacked(fits, &Fit::knots),
                        "curve"_a = stacked(fits, &Fit::curve),
                        "curve_covariance"_a = stacked(fits, &Fit::curve_covariance),
                        "state"_a = stacked(fits, &Fit::state));
  py::dict records = fit_batch(
      static_cast<Index>(fits.size()), fits[0].estimate.size(),
      {"pairs", "df", "quadrature_error", "length_centre", "length_scale", "free_parameters"}, 1,
      [&](Index i) { return std::move(fits[i]); },
      [](const Fit& fit, double* out) {
        Eigen::Map<Vector>(out, 6) << static_cast<double>(fit.pairs), fit.degrees_of_freedom,
            fit.quadrature_error, fit.length_centre, fit.length_scale,
            static_cast<double>(fit.free_parameters);
      });
  records["extras"].attr("update")(arrays);
  return records;
}

/// The records of each model.
py::list fit_groups(const py::dict& columns, const Array<std::int64_t>& group_starts,
                    const std::vector<std::string>& names, double level, bool profile,
                    int threads) {
  const auto tows = to_tows(columns);
  const auto starts = view(group_starts);
  const auto models = models_named(names);
  const Index groups = group_count(starts, tows.rows());
  std::vector<std::vector<Fit>> fits(models.size(), std::vector<Fit>(groups));
  run_jobs(groups, threads, [&](Index i, const Execution& within) {
    auto group =
        smooth::fit(tows.slice(starts[i], starts[i + 1]), models, {level, profile}, within);
    for (std::size_t m = 0; m < models.size(); ++m) fits[m][i] = std::move(group[m]);
  });
  py::list records;
  for (auto& of_model : fits) records.append(to_records(of_model));
  return records;
}

/// (groups, models) log-likelihoods of held-out pairs, summed over the folds.
RowMatrix cross_validate(const py::dict& columns, const Array<std::int64_t>& group_starts,
                         const std::vector<std::string>& names, Index folds, std::uint64_t seed,
                         int threads) {
  const auto tows = to_tows(columns);
  const auto starts = view(group_starts);
  const auto models = models_named(names);
  const Index groups = group_count(starts, tows.rows());
  RowMatrix scores(groups * folds, static_cast<Index>(models.size()));
  run_jobs(scores.rows(), threads, [&](Index i, numerics::Watch watch) {
    const auto problem = core::make_problem(tows.slice(starts[i / folds], starts[i / folds + 1]));
    scores.row(i) = core::held_out_loglik(problem, models, i % folds, folds, seed, watch);
  });
  RowMatrix sums = RowMatrix::Zero(groups, scores.cols());
  for (Index i = 0; i < scores.rows(); ++i) sums.row(i / folds) += scores.row(i);
  return sums;
}

/// Refits replicates [first, last): pairs resampled, or vessels swapped within pairs.
py::dict refit(const py::dict& columns, const std::string& name, const Vector& state, bool swap,
               std::uint64_t seed, Index first, Index last, int threads) {
  const auto problem = core::make_problem(to_tows(columns));
  const auto model = core::model_named(name);
  std::vector<Fit> fits(last - first);
  run_jobs(last - first, threads, [&](Index i, numerics::Watch watch) {
    numerics::Stream stream(seed, first + i);
    fits[i] = core::refit(problem, model, state, swap, stream, watch);
  });
  return to_records(fits);
}

py::dict predict(const py::dict& columns, const Vector& state) {
  const auto rows = core::predict(core::make_problem(to_tows(columns)), state);
  return py::dict("loglik"_a = rows.loglik, "logit"_a = rows.logit, "theta"_a = rows.theta,
                  "mode"_a = rows.mode, "sd"_a = rows.sd);
}

/// (replicates, fitted rows) control catches.
RowMatrix simulate(const py::dict& columns, const Vector& state, std::uint64_t seed,
                   Index replicates, int threads) {
  const auto problem = core::make_problem(to_tows(columns));
  const core::RowModel rows(problem, state);
  RowMatrix control(replicates, problem.design.rows());
  run_jobs(replicates, threads, [&](Index i) {
    numerics::Stream stream(seed, i);
    control.row(i) = core::simulate_control(problem.design, rows, stream);
  });
  return control;
}

}  // namespace

void bind_calibration_smooth(py::module_& parent) {
  auto module = parent.def_submodule("calibration_smooth");
  module.def("fit_groups", &fit_groups);
  module.def("cross_validate", &cross_validate);
  module.def("refit", &refit);
  module.def("predict", &predict);
  module.def("simulate", &simulate);
}

}  // namespace catchability::bindings
