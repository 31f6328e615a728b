#include <pybind11/eigen.h>
#include <pybind11/stl.h>

#include "catchability/capture/density.hpp"
#include "catchability/capture/diagnostics.hpp"
#include "catchability/capture/joint.hpp"
#include "catchability/capture/study.hpp"
#include "catchability/capture/surveys.hpp"
#include "study.hpp"

namespace catchability::bindings {
namespace {

namespace core = capture::detail;
using capture::Fit;
using capture::Options;
using numerics::kNaN;
using numerics::Stream;
using numerics::Watch;

/// Distances are already in units of the nominal distance.
capture::Hauls to_hauls(const py::dict& columns) {
  capture::Hauls hauls;
  hauls.count = column(columns, "count");
  hauls.distance = column(columns, "distance");
  hauls.fraction = column(columns, "fraction");
  hauls.mean_length = column(columns, "mean_length");
  hauls.mean_age = column(columns, "mean_age");
  hauls.covariates = column(columns, "covariates");
  hauls.abundance_covariates = column(columns, "abundance_covariates");
  hauls.nominal_distance = 1;
  const Index rows = hauls.rows();
  if (rows == 0) throw InputError("there are no hauls");
  for (const auto& values : {hauls.distance, hauls.fraction, hauls.mean_length, hauls.mean_age}) {
    if (!values.empty() && values.size() != rows) throw InputError("the columns differ in length");
  }
  hauls.covariate_count = hauls.covariates.size() / rows;
  hauls.abundance_covariate_count = hauls.abundance_covariates.size() / rows;
  return hauls;
}

/// (laplace, level, profile), in plain values so that it can be sent to a worker.
using PlainOptions = std::tuple<bool, double, int>;

Options to_options(const PlainOptions& plain) {
  return {static_cast<capture::Method>(std::get<0>(plain)), std::get<1>(plain),
          static_cast<capture::Profile>(std::get<2>(plain))};
}

/// Python's form of a model is (abundance, location, sigma, slopes...).
core::Truth to_truth(const Vector& values) {
  if (values.size() < 3) throw InputError("a model has at least three parameters");
  return {values[0], values[1], values[2], values.tail(values.size() - 3)};
}

Vector from_truth(const core::Truth& truth) {
  Vector values(3 + truth.slopes.size());
  values.head<3>() << truth.abundance, truth.location, truth.sigma;
  values.tail(truth.slopes.size()) = truth.slopes;
  return values;
}

py::dict run_fits(Index count, Index parameters, int threads,
                  const std::function<Fit(Index, const Execution&)>& fit_one) {
  return fit_batch(count, parameters,
                   {"location", "lognormal_mean", "lognormal_sd", "likelihood_ratio", "p_value"},
                   threads, fit_one, [](const Fit& fit, double* out) {
                     out[0] = fit.location;
                     out[1] = fit.lognormal_mean;
                     out[2] = fit.lognormal_sd;
                     out[3] = fit.likelihood_ratio;
                     out[4] = fit.p_value;
                   });
}

/// (count, width), with each row from row_of(i, watch).
RowMatrix run_rows(Index count, Index width, int threads,
                   const std::function<Vector(Index, Watch)>& row_of) {
  RowMatrix rows(count, width);
  without_gil(threads, [&](const Execution& execution) {
    numerics::parallel_for(count, execution,
                           [&](Index i, Watch watch) { rows.row(i) = row_of(i, watch); });
  });
  return rows;
}

py::dict fit_groups(const py::dict& columns, const Array<std::int64_t>& group_starts,
                    const PlainOptions& options, int threads) {
  const auto hauls = to_hauls(columns);
  const auto starts = view(group_starts);
  return run_fits(group_count(starts, hauls.rows()), core::parameter_count(hauls), threads,
                  [&](Index i, const Execution& within) {
                    return capture::fit(hauls.slice(starts[i], starts[i + 1]), to_options(options),
                                        within);
                  });
}

py::dict fit_joint(const py::dict& columns, const Array<std::int64_t>& group_starts,
                   const PlainOptions& options, int threads) {
  const auto hauls = to_hauls(columns);
  const auto starts = view(group_starts);
  const Index count = group_count(starts, hauls.rows());
  std::vector<capture::Hauls> species(count);
  for (Index i = 0; i < count; ++i) species[i] = hauls.slice(starts[i], starts[i + 1]);
  std::vector<Fit> fits;
  without_gil(threads, [&](const Execution& execution) {
    fits = capture::fit_joint(species, to_options(options), execution);
  });
  return run_fits(count, core::parameter_count(hauls), 1, [&](Index i, Watch) { return fits[i]; });
}

/// Rows of (count, exposure, abundance, mu, sigma).
Vector loglik(const RowMatrix& rows, bool laplace) {
  if (rows.cols() != 5) throw InputError("loglik needs five columns");
  return run_rows(rows.rows(), 1, 1, [&](Index i, Watch) {
    return Vector::Constant(1, capture::loglik(rows(i, 0), rows(i, 1), rows(i, 2), rows(i, 3),
                                               rows(i, 4), static_cast<capture::Method>(laplace)));
  });
}

core::Design fittable(const py::dict& columns) {
  auto design = core::prepare(to_hauls(columns));
  if (const auto reason = core::obstacle(design); !reason.empty()) throw InputError(reason);
  return design;
}

/// For each abundance, the profile log-likelihood and then the model that attains it.
RowMatrix profile(const py::dict& columns, const PlainOptions& options, const Vector& abundances) {
  const auto design = fittable(columns);
  RowMatrix rows(abundances.size(), 1 + design.parameters());
  without_gil(1, [&](Watch watch) {
    core::Search search(design, to_options(options).method, watch);
    const Vector best = search.run().best.x;
    for (Index i = 0; i < rows.rows(); ++i) {
      const auto top = search.best_at(design.scarcity(abundances[i]), best);
      rows(i, 0) = top.converged ? top.at.value + search.constant() : kNaN;
      rows.row(i).tail(design.parameters()) = from_truth(design.truth(top.x));
    }
  });
  return rows;
}

double abundance_limit(const py::dict& columns, const PlainOptions& options, double cutoff,
                       double side) {
  const auto design = fittable(columns);
  return run_rows(1, 1, 1, [&](Index, Watch watch) {
    core::Search search(design, to_options(options).method, watch);
    const auto found = search.run();
    return Vector::Constant(1, core::Profiler(search, found, cutoff).abundance(side));
  })(0, 0);
}

/// (3, hauls): efficiency, z and its sd.
RowMatrix predict(const py::dict& columns, const Vector& truth) {
  const auto design = core::prepare(to_hauls(columns));
  core::Predictions predicted;
  without_gil(1, [&](Watch watch) { predicted = core::predict(design, to_truth(truth), watch); });
  Matrix table(predicted.z.size(), 3);
  table << predicted.efficiency, predicted.z, predicted.z_sd;
  return table.transpose();
}

/// Replicates [first, last) of the surveys that a model gives on these hauls.
class Replicates {
 public:
  Replicates(const py::dict& columns, const PlainOptions& options, const Vector& truth,
             std::uint64_t seed, Index first, Index last, int threads)
      : design_(core::prepare(to_hauls(columns))),
        options_(to_options(options)),
        truth_(to_truth(truth)),
        seed_(seed),
        first_(first),
        count_(last - first),
        threads_(threads) {}

  [[nodiscard]] RowMatrix counts() const {
    return run_rows(count_, design_.rows(), threads_, [&](Index i, Watch) {
      Stream stream(seed_, first_ + i);
      return core::simulate(design_, truth_, stream).count;
    });
  }

  [[nodiscard]] py::dict fits(double school) const {
    return run_fits(count_, design_.parameters(), threads_, [&](Index i, Watch watch) {
      Stream stream(seed_, first_ + i);
      return core::fit_design(core::simulate(design_, truth_, stream, school), options_, watch);
    });
  }

  [[nodiscard]] RowMatrix ratios() const {
    return run_rows(count_, 1, threads_, [&](Index i, Watch watch) {
      Stream stream(seed_, first_ + i);
      return Vector::Constant(
          1, core::simulated_ratio(design_, truth_, options_.method, stream, watch));
    });
  }

  /// Replicate 0 is the real survey; the others are simulated and refitted.
  [[nodiscard]] RowMatrix misfits() const {
    return run_rows(count_, 4, threads_, [&](Index i, Watch watch) -> Vector {
      Stream stream(seed_, first_ + i);
      const auto survey = first_ + i == 0 ? design_ : core::simulate(design_, truth_, stream);
      const Fit fit = core::fit_design(survey, options_, watch);
      if (std::isnan(fit.location)) return Vector::Constant(4, kNaN);
      return Eigen::Vector4d(core::misfit(survey, core::truth_of(fit), stream, watch).data());
    });
  }

 private:
  core::Design design_;
  Options options_;
  core::Truth truth_;
  std::uint64_t seed_;
  Index first_, count_;
  int threads_;
};

/// Likelihood ratios [first, last). Number 0 is the real surveys'; the others are simulated.
RowMatrix sharing_ratios(const py::dict& one, const py::dict& other, bool abundance, bool laplace,
                         std::uint64_t seed, Index first, Index last, int threads) {
  const core::SurveyPair surveys{fittable(one), fittable(other)};
  if (surveys[0].slopes() + surveys[1].slopes() > 0) throw InputError("this test needs model 1");
  const auto shared = static_cast<core::Shared>(abundance);
  const auto method = static_cast<capture::Method>(laplace);
  core::NullFit null;
  double observed = kNaN;
  without_gil(1, [&](Watch watch) {
    observed = core::sharing_ratio(surveys, shared, method, null, watch);
  });
  return run_rows(last - first, 1, threads, [&](Index i, Watch watch) {
    if (first + i == 0 || std::isnan(observed)) return Vector::Constant(1, observed);
    Stream stream(seed, first + i);
    const core::SurveyPair simulated{core::simulate(surveys[0], null.truth[0], stream),
                                     core::simulate(surveys[1], null.truth[1], stream)};
    core::NullFit unused;
    return Vector::Constant(1, core::sharing_ratio(simulated, shared, method, unused, watch));
  });
}

Array<std::int64_t> study(const py::dict& columns, Index size, const Vector& truth, double school,
                          const PlainOptions& options, Index calibration_surveys,
                          const std::vector<std::tuple<int, Index, int>>& readings,
                          const py::object& replicates, int threads) {
  core::StudyReplicate replicate{
      to_hauls(columns),   size, to_truth(truth), school, to_options(options),
      calibration_surveys, {}};
  for (const auto& [model, parameter, interval] : readings) {
    replicate.readings.push_back({model, parameter, static_cast<core::Interval>(interval)});
  }
  return run_study(replicates, threads, replicate);
}

}  // namespace

void bind_capture(py::module_& parent) {
  auto module = parent.def_submodule("capture");
  module.def("fit_groups", &fit_groups);
  module.def("fit_joint", &fit_joint);
  module.def("loglik", &loglik);
  module.def("profile", &profile);
  module.def("abundance_limit", &abundance_limit);
  module.def("predict", &predict);
  module.def("sharing_ratios", &sharing_ratios);
  module.def("study", &study);
  py::class_<Replicates>(module, "Replicates")
      .def(py::init<const py::dict&, const PlainOptions&, const Vector&, std::uint64_t, Index,
                    Index, int>())
      .def("counts", &Replicates::counts)
      .def("fits", &Replicates::fits)
      .def("ratios", &Replicates::ratios)
      .def("misfits", &Replicates::misfits);
}

}  // namespace catchability::bindings
