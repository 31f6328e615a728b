// Model 2a: one length slope for all species.
//
// Given the slope the species are independent. So the slope maximises the sum of their profiles,
// and each species is then an ordinary fit to which the others' profiles are added.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <string>
#include <vector>

#include "catchability/capture/fit.hpp"
#include "catchability/numerics/parallel.hpp"

namespace catchability::capture {
namespace detail {

/// A profile log-likelihood of the slope, and its two derivatives.
using ProfilePoint = Eigen::Array3d;

/// Quintic interpolation between evenly spaced points, continued beyond them as parabolas.
inline ProfilePoint interpolate(const std::vector<ProfilePoint>& points, double first, double step,
                                double x) {
  const double position = (x - first) / step;
  const auto last = static_cast<double>(points.size() - 1);
  if (!(position > 0 && position < last)) {
    const ProfilePoint& end = position > 0 ? points.back() : points.front();
    const double d = (position > 0 ? position - last : position) * step;
    const double bend = std::fmin(end[2], 0);
    return {end[0] + d * (end[1] + d * bend / 2), end[1] + d * bend, bend};
  }
  const auto i = static_cast<std::size_t>(position);
  const double t = position - static_cast<double>(i);
  const ProfilePoint units(1, step, step * step);
  const ProfilePoint a = points[i] * units;
  const ProfilePoint gap =
      points[i + 1] * units - ProfilePoint(a[0] + a[1] + a[2] / 2, a[1] + a[2], a[2]);
  const std::array<double, 6> coefficients{6 * gap[0] - 3 * gap[1] + gap[2] / 2,
                                           -15 * gap[0] + 7 * gap[1] - gap[2],
                                           10 * gap[0] - 4 * gap[1] + gap[2] / 2,
                                           a[2] / 2,
                                           a[1],
                                           a[0]};
  ProfilePoint value = ProfilePoint::Zero();
  for (const double c : coefficients) value = value * t + ProfilePoint(c, value[0], 2 * value[1]);
  return value / units;
}

class JointFitter {
 public:
  JointFitter(const std::vector<Hauls>& species, const Options& options, const Execution& execution)
      : options_(options), execution_(execution) {
    for (const Hauls& hauls : species) {
      if (hauls.mean_length.empty()) throw InputError("a joint fit needs mean_length");
      Design& design = designs_.emplace_back(prepare(hauls));
      reasons_.push_back(obstacle(design, 1));
      if (reasons_.back().empty()) unit_ = std::fmax(unit_, design.x_scale[0]);
      // A species whose lengths do not vary says nothing of the slope, but may share it.
      if (design.x_scale[0] == 0) design.x_scale[0] = 1;
    }
  }

  std::vector<Fit> run() {
    if (unit_ == 0) return refuse(Status::not_identified, kNoSlope);
    const auto objective = [this](const Vector& x, Derivatives& out) { evaluate(x, out); };
    const Box box{Vector::Constant(1, -kLargestSlope), Vector::Constant(1, kLargestSlope)};
    const numerics::NewtonOptions newton{1e-8, 1e-5, 2, 100};
    const Maximum best = numerics::maximise(objective, Vector::Zero(1), box, newton);
    const double se = 1 / std::sqrt(-best.at.hessian(0, 0));
    if (!best.converged) return refuse(Status::failed, "The optimiser did not converge.");
    if (!(se < 100)) return refuse(Status::not_identified, kNoSlope);

    slope_ = best.x[0] / unit_;
    step_ = se / unit_;
    for (int k = -kReach; k <= kReach; ++k) profiles_.push_back(profile(slope_ + k * step_));
    std::vector<Fit> fits(designs_.size());
    numerics::parallel_for(count(), execution_,
                           [&](Index i, Watch watch) { fits[i] = fit_species(i, watch); });
    return fits;
  }

 private:
  static constexpr int kReach = 4;  // Standard errors.
  static constexpr const char* kNoSlope =
      "The mean lengths say nothing of a common slope. Use model 1.";

  [[nodiscard]] Index count() const { return static_cast<Index>(designs_.size()); }

  [[nodiscard]] std::vector<Fit> refuse(Status status, const std::string& message) const {
    std::vector<Fit> fits;
    for (Index i = 0; i < count(); ++i) {
      fits.push_back(unfitted(designs_[i], reasons_[i]));
      if (reasons_[i].empty()) fits.back().conclude(status, message);
    }
    return fits;
  }

  [[nodiscard]] ProfilePoint profile_species(const Design& design, double slope,
                                             Watch watch) const {
    Search search(design, options_.method, watch);
    const double scale = design.x_scale[0];
    search.fix(kSlopes, slope * scale);
    const Maximum top = search.run().best;
    Matrix hessian = top.at.hessian;
    Vector gradients = top.at.gradient;
    // Eliminates each parameter that is free to follow the slope.
    for (Index a = 0; a < top.x.size(); ++a) {
      const bool free = top.x[a] > search.box().lower[a] && top.x[a] < search.box().upper[a];
      if (!free || !(hessian(a, a) < -1e-8)) continue;
      const Vector share = hessian.col(a) / hessian(a, a);
      gradients -= share * double{gradients[a]};
      hessian -= share.lazyProduct(hessian.row(a)).eval();
    }
    return {top.at.value, gradients[kSlopes] * scale, hessian(kSlopes, kSlopes) * scale * scale};
  }

  /// (3, species)
  [[nodiscard]] Eigen::Array3Xd profile(double slope) const {
    Eigen::Array3Xd points = Eigen::Array3Xd::Zero(3, count());
    numerics::parallel_for(count(), execution_, [&](Index i, Watch watch) {
      if (reasons_[i].empty()) points.col(i) = profile_species(designs_[i], slope, watch);
    });
    return points;
  }

  void evaluate(const Vector& x, Derivatives& out) const {
    const ProfilePoint total = profile(x[0] / unit_).rowwise().sum();
    out.reset(1);
    out.value = total[0];
    out.gradient[0] = total[1] / unit_;
    out.hessian(0, 0) = total[2] / (unit_ * unit_);
  }

  [[nodiscard]] Fit fit_species(Index i, Watch watch) const {
    if (!reasons_[i].empty()) return unfitted(designs_[i], reasons_[i]);
    std::vector<ProfilePoint> others;
    others.reserve(profiles_.size());
    for (const auto& points : profiles_)
      others.emplace_back(points.rowwise().sum() - points.col(i));
    // With the others' part zero at the estimate, the log-likelihood is this species' own.
    const double origin = others[kReach][0];
    const double scale = designs_[i].x_scale[0];
    const auto add_others = [&](const Vector& theta, Derivatives& out) {
      const ProfilePoint at =
          interpolate(others, slope_ - kReach * step_, step_, theta[kSlopes] / scale);
      out.value += at[0] - origin;
      out.gradient[kSlopes] += at[1] / scale;
      out.hessian(kSlopes, kSlopes) += at[2] / (scale * scale);
    };
    Search held(designs_[i], options_.method, watch, add_others);
    held.fix(kSlopes, slope_ * scale);
    Maxima found = held.run();
    Search search(designs_[i], options_.method, watch, add_others);
    if (found.best.x[kScarcity] > 0) found.collapsed = search.climb_at(0, found.collapsed.x);
    return judged(search, found, options_);
  }

  const Options& options_;
  const Execution& execution_;
  std::vector<Design> designs_;
  std::vector<std::string> reasons_;       // Why a species is left out.
  std::vector<Eigen::Array3Xd> profiles_;  // At whole standard errors from the estimate.
  double unit_ = 0, slope_ = kNaN, step_ = kNaN;
};

}  // namespace detail

/// Fits all species with one length_slope. Each Fit holds that slope, limits that allow for its
/// uncertainty, and the species' own part of the log-likelihood.
inline std::vector<Fit> fit_joint(const std::vector<Hauls>& species, const Options& options = {},
                                  const Execution& execution = {}) {
  catchability::detail::require_level(options.level);
  return detail::JointFitter(species, options, execution).run();
}

}  // namespace catchability::capture
