// The log-likelihood of a survey, with its gradient and Hessian in theta.
#pragma once

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>
#include <vector>

#include "catchability/capture/design.hpp"
#include "catchability/capture/laplace.hpp"
#include "catchability/capture/quadrature.hpp"
#include "catchability/numerics/newton.hpp"

namespace catchability::capture::detail {

using numerics::Box;
using numerics::Derivatives;
using numerics::Maximum;

class Likelihood {
 public:
  Likelihood(const Design& design, Method method, Watch watch, const Accuracy& accuracy = kFitting)
      : design_(design),
        method_(method),
        watch_(watch),
        accuracy_(accuracy),
        terms_(make_terms(design.rows())),
        order_(design.rows()) {
    std::iota(order_.begin(), order_.end(), 0);
    std::size_t comparisons = 0;
    std::sort(order_.begin(), order_.end(), [&](Index a, Index b) {
      watch.poll_at(++comparisons);
      return std::pair(design.count[a], a) < std::pair(design.count[b], b);
    });
    for (Index i = 0; i < design.rows(); ++i) {
      terms_(i, kCount) = design.count[order_[i]];
      terms_(i, kExposure) = design.exposure[order_[i]] * design.scale;
    }
  }

  /// The haul in each row of the table. Hauls of like counts need like work, so they share a pack.
  [[nodiscard]] const std::vector<Index>& order() const { return order_; }

  /// What the values leave out.
  [[nodiscard]] double constant() const { return design_.count.unaryExpr(&saturated_loglik).sum(); }

  /// The table of hauls at theta. Multiplying a haul's abundance by exp(eta) divides its kappa
  /// by that, and adds eta to its location.
  const Matrix& terms(const Vector& theta) {
    const Index rows = design_.rows();
    auto kappa = terms_.col(kKappa).head(rows);
    auto location = terms_.col(kLocation).head(rows);
    kappa.setConstant(std::expm1(theta[kScarcity]));
    location.setConstant(theta[kLevel]);
    if (design_.slopes() > 0) {
      const Vector shift = design_.x.lazyProduct(theta.tail(design_.slopes()));
      const Vector effect = design_.abundance_effect(theta);
      thinning_.resize(rows);
      for (Index i = 0; i < rows; ++i) {
        location[i] += shift[order_[i]];
        thinning_[i] = effect[order_[i]] == 0 ? 1 : std::exp(-effect[order_[i]]);
        kappa[i] *= thinning_[i];
      }
    }
    const double sigma = std::sinh(theta[kSpread]);
    if (method_ == Method::laplace || sigma == 0) {
      approximate(terms_, rows, sigma, watch_);
    } else {
      integrate(terms_, rows, sigma, accuracy_, watch_);
    }
    return terms_;
  }

  void operator()(const Vector& theta, Derivatives& out) {
    terms(theta);
    out.reset(theta.size());
    if (design_.slopes() > 0) add_slopes(out);
    const auto sum = [&](Term term) { return terms_.col(term).head(design_.rows()).sum(); };
    out.value = sum(kValue);
    out.gradient.head<3>() << sum(kK), sum(kA), sum(kS);
    out.hessian.topLeftCorner<3, 3>() << sum(kKK), 0, 0, sum(kKA), sum(kAA), 0, sum(kKS), sum(kAS),
        sum(kSS);
    for (Index a = 1; a < theta.size(); ++a) {
      for (Index b = 0; b < a; ++b) out.hessian(b, a) = out.hessian(a, b);
    }
    const double growth = std::exp(theta[kScarcity]);
    change_variable(out, kScarcity, growth, growth);
    change_variable(out, kSpread, std::cosh(theta[kSpread]), std::sinh(theta[kSpread]));
  }

  /// From derivatives in x to derivatives in y, given x'(y) and x''(y).
  static void change_variable(Derivatives& at, Index a, double first, double second) {
    at.hessian.row(a) *= first;
    at.hessian.col(a) *= first;
    at.hessian(a, a) += second * at.gradient[a];
    at.gradient[a] *= first;
  }

 private:
  /// Adds the slopes' rows of the lower triangle, and turns the table's derivatives in each
  /// haul's own kappa into derivatives in the common one.
  void add_slopes(Derivatives& out) {
    for (Index i = 0; i < design_.rows(); ++i) {
      watch_.poll_at(i);
      auto t = terms_.row(i);
      const double kappa = t[kKappa];
      for (Index j = 0; j < design_.slopes(); ++j) {
        // Slope j moves the location by x, and kappa by -shift times x.
        const double on_abundance = j >= design_.efficiency_slopes ? 1 : 0;
        const double shift = on_abundance * kappa;
        const double x = design_.x(order_[i], j);
        const double with_kappa = x * (t[kKA] - shift * t[kKK] - on_abundance * t[kK]);
        const double with_location = x * (t[kAA] - shift * t[kKA]);
        auto row = out.hessian.row(kSlopes + j);
        out.gradient[kSlopes + j] += x * (t[kA] - shift * t[kK]);
        row[kScarcity] += thinning_[i] * with_kappa;
        row[kLevel] += with_location;
        row[kSpread] += x * (t[kAS] - shift * t[kKS]);
        for (Index k = 0; k <= j; ++k) {
          const double other_shift = k >= design_.efficiency_slopes ? kappa : 0;
          row[kSlopes + k] += design_.x(order_[i], k) * (with_location - other_shift * with_kappa);
        }
      }
      for (const Term term : {kK, kKK, kKK, kKA, kKS}) t[term] *= thinning_[i];
    }
  }

  const Design& design_;
  Method method_;
  Watch watch_;
  Accuracy accuracy_;
  Matrix terms_;
  std::vector<Index> order_;
  Vector thinning_;  // Each haul's kappa over the common one.
};

}  // namespace catchability::capture::detail
