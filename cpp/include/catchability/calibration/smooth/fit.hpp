// Whole fits of the smooth models: checks, search, limits and status.
#pragma once

#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "catchability/calibration/smooth/profile.hpp"

namespace catchability::calibration::smooth {
namespace detail {

/// Rows without lengths are taken as they come, all in one length class.
inline Problem make_problem(Tows tows) {
  const std::vector<double> zeros(tows.length.empty() ? tows.rows() : 0);
  if (tows.length.empty()) tows.length = zeros;
  return Problem(prepare(tows, true));
}

/// The same rows with no length column, as a model with a constant curve sees them.
inline Design without_slope(Design design) {
  const Index covariates = design.columns() - 2;
  RowMatrix x(design.rows(), 1 + covariates);
  x.col(0).setOnes();
  x.rightCols(covariates) = design.x.rightCols(covariates);
  design.x = std::move(x);
  design.by_length = false;
  return design;
}

/// Fits any of the models to one problem, and shares the work between them.
class Suite {
 public:
  Suite(const Problem& problem, numerics::Watch watch) : problem_(problem), watch_(watch) {}

  /// `near` is the state of a fit to like data, from which a shorter search is made.
  Fit fit(Model model, const Options& options, const Vector* near = nullptr) {
    catchability::detail::require_level(options.level);
    const Shape& shape = shape_of(model);
    Fit fit = blank(shape);
    if (refuse(shape, options.level, fit)) return fit;
    const Design& design = problem_.design;
    fit.degrees_of_freedom = static_cast<double>(
        shape.effects() > 0 ? design.pairs() - shape.effects()
                            : design.rows() - design.columns() + (shape.has(kBeta + 1) ? 0 : 1));
    const Summit summit =
        near != nullptr ? search().summit_near(model, *near) : search().summit(model);
    Report(problem_, shape, summit, fit).write(options.level);
    if (options.profile && fit.usable()) {
      Profiles(problem_, search(), shape, summit, options.level).write(fit);
    }
    return fit;
  }

 private:
  Search& search() {
    if (!search_) search_.emplace(problem_.design, problem_.basis, watch_);
    return *search_;
  }

  [[nodiscard]] Fit blank(const Shape& shape) const {
    const Design& design = problem_.design;
    const auto order = shape.reported(design.columns());
    Fit fit(static_cast<Index>(order.size()));
    for (const Index j : order) fit.free_parameters += is_estimated(shape, problem_.basis, j);
    fit.rows = design.rows();
    fit.pairs = design.pairs();
    fit.length_centre = design.length_centre;
    fit.length_scale = design.length_scale;
    fit.knots.setConstant(kKnots, numerics::kNaN);
    fit.knots.head(problem_.basis.knots().size()) = problem_.basis.knots();
    fit.curve.setConstant(design.columns() + kKnots, numerics::kNaN);
    fit.curve_covariance.setConstant(fit.curve.size(), fit.curve.size(), numerics::kNaN);
    fit.state.setConstant(kBeta + design.columns() + kBorder, numerics::kNaN);
    return fit;
  }

  /// Concludes a fit that the data cannot support, as far as shows before the search.
  bool refuse(const Shape& shape, double level, Fit& fit) {
    const bool slope = shape.has(kBeta + 1);
    const Design design = slope ? problem_.design : without_slope(problem_.design);
    std::string reason;
    if (design.rows() == 0) {
      reason = "Neither vessel caught any fish. Leave this group out.";
    } else if (design.control.sum() == 0 || design.test.sum() == 0) {
      report_one_vessel(design, level, fit);
      return true;
    } else if (slope && design.pairs() > 1 && design.length_scale == 0) {
      reason = "All fish are in one length class, so there is no curve. Use BI0, BI1, BB0 or BB1.";
    } else {
      reason = obstacle(design, {shape.name, Estimator::marginal, slope, shape.effects()});
    }
    if (reason.empty() && separated(slope)) reason = unbounded_coefficient_message(design);
    if (reason.empty()) return false;
    fit.conclude(Status::not_identified, std::move(reason));
    return true;
  }

  /// Where a line separates the vessels' catches, no model with that line has a maximum.
  bool separated(bool slope) {
    const Peak& peak = search().regression(slope);
    return peak.outcome == Outcome::broke_down ||
           !(numerics::covariance_from(peak.hessian).diagonal().array() < 1e3).all();
  }

  const Problem& problem_;
  numerics::Watch watch_;
  std::optional<Search> search_;
};

}  // namespace detail

/// Fits several models to one species, which costs little more than the largest alone: each
/// starts from those that it contains. Test catch * efficiency = control catch.
/// Throws InputError for invalid input; hard data get a status.
inline std::vector<Fit> fit(const Tows& tows, const std::vector<Model>& models,
                            const Options& options = {}, const Execution& execution = {}) {
  const detail::Problem problem = detail::make_problem(tows);
  detail::Suite suite(problem, execution);
  std::vector<Fit> fits;
  fits.reserve(models.size());
  for (const Model model : models) fits.push_back(suite.fit(model, options));
  return fits;
}

inline Fit fit(const Tows& tows, Model model, const Options& options = {},
               const Execution& execution = {}) {
  return std::move(fit(tows, std::vector<Model>{model}, options, execution).front());
}

}  // namespace catchability::calibration::smooth
