// Laplace's approximation for one cluster of a mixed model, with exact first and second
// derivatives, from a few sums over the cluster's rows.
//
// Row r has predictor eta = offset + x' (beta + sd o u), where u ~ N(0, I) acts on the first D of
// the P columns of x; call those z. Its log-likelihood has derivatives e, -w, -w', -w'' in eta.
// The parameters are theta = (beta, sd). P = 0 means "known at run time".
#pragma once

#include <array>

#include "catchability/numerics/arrays.hpp"
#include "catchability/numerics/elementary.hpp"

namespace catchability::numerics {

/// The first two derivatives of a cluster's log-likelihood in its own coefficients.
template <class T, int P>
struct ClusterSums {
  Scratch<T, P> score;                       ///< S = sum e x
  Scratch<T, triangle_size(P)> information;  ///< M = sum w x x'

  CATCHABILITY_INLINE explicit ClusterSums(int columns)
      : score(make_scratch<T, P>(columns)),
        information(make_scratch<T, triangle_size(P)>(triangle_size(columns))) {
    clear();
  }
  CATCHABILITY_INLINE void clear() {
    for (auto& sum : score) sum = 0.0;
    for (auto& sum : information) sum = 0.0;
  }
  /// x(j) is column j of the row.
  template <class Columns>
  CATCHABILITY_INLINE void add(const T& e, const T& w, Columns x) {
    for (int j = 0; j < static_cast<int>(score.size()); ++j) {
      score[j] += e * x(j);
      const T weighted = w * x(j);
      for (int k = 0; k <= j; ++k) information[triangle_index(j, k)] += weighted * x(k);
    }
  }
  [[nodiscard]] CATCHABILITY_INLINE const T& m(int j, int k) const {
    return information[triangle_index(j, k)];
  }
};

/// H = I + sd M sd, the curvature of the log posterior of u, for D = 1 or 2.
template <class T, int D>
struct Curvature {
  std::array<T, triangle_size(D)> inverse;  ///< G = H^-1
  T first;                                  ///< H(0, 0)
  T determinant;

  template <int P>
  CATCHABILITY_INLINE Curvature(const ClusterSums<T, P>& sums, const double* sd)
      : first(1.0 + sd[0] * sd[0] * sums.m(0, 0)), determinant(first) {
    if constexpr (D == 1) {
      inverse[0] = 1.0 / first;
    } else {
      const T cross = sd[0] * sd[1] * sums.m(1, 0);
      const T second = 1.0 + sd[1] * sd[1] * sums.m(1, 1);
      determinant = first * second - cross * cross;
      const T scale = 1.0 / determinant;
      inverse[0] = second * scale;
      inverse[1] = -cross * scale;
      inverse[2] = first * scale;
    }
  }
  [[nodiscard]] CATCHABILITY_INLINE const T& g(int d, int e) const {
    return inverse[triangle_index(d, e)];
  }
  [[nodiscard]] CATCHABILITY_INLINE std::array<T, D> solve(const std::array<T, D>& right) const {
    std::array<T, D> solution;
    for (int d = 0; d < D; ++d) {
      solution[d] = g(d, 0) * right[0];
      if constexpr (D == 2) solution[d] += g(d, 1) * right[1];
    }
    return solution;
  }
};

/// Derivatives in theta of h = log-likelihood - u'u / 2 at the mode, and of log det H. The Laplace
/// log-likelihood is h - log det H / 2.
template <class T, int D, int P>
class LaplaceDerivatives {
  static constexpr int kParameters = P > 0 ? P + D : 0;
  using Effects = std::array<T, D>;

 public:
  CATCHABILITY_INLINE LaplaceDerivatives(const ClusterSums<T, P>& sums, const Effects& mode,
                                         const double* sd)
      : sums_(sums),
        mode_(mode),
        sd_(sd),
        curvature_(sums, sd),
        pull_(make_scratch<Effects, kParameters>(columns() + D)),
        shift_(make_scratch<Effects, kParameters>(columns() + D)),
        third_(make_scratch<T, P * triangle_size(D)>(columns() * triangle_size(D))),
        fourth_(make_scratch<T, triangle_size(P)>(triangle_size(columns()))) {
    // The mode moves by u_a = G r_a, where r_a is the derivative of sd o S at fixed u.
    for (int a = 0; a < columns() + D; ++a) {
      for (int d = 0; d < D; ++d) {
        pull_[a][d] = -sd[d] * sums.m(d, column(a)) * factor(a);
        if (a == columns() + d) pull_[a][d] += sums.score[d];
      }
      shift_[a] = curvature_.solve(pull_[a]);
    }
  }

  [[nodiscard]] CATCHABILITY_INLINE T joint_gradient(int a) const {
    return sums_.score[column(a)] * factor(a);
  }
  [[nodiscard]] CATCHABILITY_INLINE T joint_hessian(int a, int b) const {
    T total = -sums_.m(column(a), column(b)) * factor(a) * factor(b);
    for (int d = 0; d < D; ++d) total += pull_[a][d] * shift_[b][d];
    return total;
  }

  /// Needed before the log-determinant's derivatives. rows(visit) must call visit(w', w'', x)
  /// for each row, where x(j) is its column j.
  template <class Rows>
  CATCHABILITY_INLINE void gather(Rows rows) {
    for (auto& sum : third_) sum = 0.0;
    rows([&](const T& w1, const T&, auto x) CATCHABILITY_KERNEL {
      for (int j = 0; j < columns(); ++j) {
        for (int d = 0; d < D; ++d) {
          for (int e = 0; e <= d; ++e) third_[third_index(j, d, e)] += w1 * x(j) * x(d) * x(e);
        }
      }
    });
    // With s = z' K z and K = sd G sd: k = sum w' s z, and v = G (sd o k).
    Effects scaled;
    for (int j = 0; j < D; ++j) {
      skew_[j] = 0.0;
      for (int d = 0; d < D; ++d) {
        for (int e = 0; e < D; ++e) skew_[j] += spread(d, e) * third_[third_index(j, d, e)];
      }
      scaled[j] = sd_[j] * skew_[j];
    }
    drift_ = curvature_.solve(scaled);
    for (auto& sum : fourth_) sum = 0.0;
    rows([&](const T& w1, const T& w2, auto x) CATCHABILITY_KERNEL {
      T weight = 0.0;  // w'' s - w' z' (sd o v)
      for (int d = 0; d < D; ++d) {
        T inner = -w1 * (sd_[d] * drift_[d]);
        for (int e = 0; e < D; ++e) inner += w2 * spread(d, e) * x(e);
        weight += inner * x(d);
      }
      for (int j = 0; j < columns(); ++j) {
        for (int k = 0; k <= j; ++k) fourth_[triangle_index(j, k)] += weight * x(j) * x(k);
      }
    });
  }

  /// Calls first(a, value) and second(a, b, value), for b <= a, with the derivatives of log det H:
  /// tr(G H_a), and tr(G H_ab) - tr(G H_a G H_b).
  template <class First, class Second>
  CATCHABILITY_INLINE void log_determinant(First first, Second second) const {
    auto changes = make_scratch<Change, kParameters>(columns() + D);
    for (int a = 0; a < columns() + D; ++a) {
      changes[a] = change(a);
      T trace = 0.0;
      for (int d = 0; d < D; ++d) trace += changes[a].relative[d][d];
      first(a, trace);
      for (int b = 0; b <= a; ++b) {
        T total = factor(b) * fourth_along(a, column(b)) + scale_terms(a, b, changes[b]) +
                  scale_terms(b, a, changes[a]);
        for (int d = 0; d < D; ++d) {
          total += sd_[d] * shift_[b][d] * fourth_along(a, d);
          for (int e = 0; e < D; ++e)
            total -= changes[a].relative[d][e] * changes[b].relative[e][d];
        }
        second(a, b, total);
      }
    }
  }

  /// The first-order change in log det H as u moves by `step`.
  [[nodiscard]] CATCHABILITY_INLINE T log_determinant_change(const Effects& step) const {
    T total = 0.0;
    for (int d = 0; d < D; ++d) total += sd_[d] * skew_[d] * step[d];
    return total;
  }

 private:
  /// The total derivatives in one parameter of the leading D x D block of M, and G H_a.
  struct Change {
    std::array<Effects, D> information, relative;
  };

  [[nodiscard]] CATCHABILITY_INLINE int columns() const {
    return static_cast<int>(sums_.score.size());
  }
  /// At fixed u, parameter a moves the predictor by factor(a) times column(a) of x.
  [[nodiscard]] CATCHABILITY_INLINE int column(int a) const {
    return a < columns() ? a : a - columns();
  }
  [[nodiscard]] CATCHABILITY_INLINE T factor(int a) const {
    return a < columns() ? T(1.0) : mode_[a - columns()];
  }
  static constexpr int third_index(int j, int d, int e) {
    return j * triangle_size(D) + triangle_index(d, e);
  }
  [[nodiscard]] CATCHABILITY_INLINE T spread(int d, int e) const {
    return sd_[d] * sd_[e] * curvature_.g(d, e);
  }

  /// sum_j entry(j) c_j, where c is the total derivative in parameter a of beta + sd o u.
  template <class Entry>
  [[nodiscard]] CATCHABILITY_INLINE T along(int a, Entry entry) const {
    T total = entry(column(a)) * factor(a);
    for (int d = 0; d < D; ++d) total += entry(d) * (sd_[d] * shift_[a][d]);
    return total;
  }
  [[nodiscard]] CATCHABILITY_INLINE T fourth_along(int a, int k) const {
    return along(a, [&](int j) CATCHABILITY_KERNEL { return fourth_[triangle_index(j, k)]; });
  }

  [[nodiscard]] CATCHABILITY_INLINE Change change(int a) const {
    Change result;
    for (int e = 0; e < D; ++e) {
      Effects h_column;
      for (int d = 0; d < D; ++d) {
        result.information[d][e] =
            along(a, [&](int j) CATCHABILITY_KERNEL { return third_[third_index(j, d, e)]; });
        h_column[d] = sd_[d] * sd_[e] * result.information[d][e];
        if (a == columns() + d) h_column[d] += sd_[e] * sums_.m(d, e);
        if (a == columns() + e) h_column[d] += sd_[d] * sums_.m(d, e);
      }
      const Effects solved = curvature_.solve(h_column);
      for (int d = 0; d < D; ++d) result.relative[d][e] = solved[d];
    }
    return result;
  }

  /// The terms of tr(G H_ab) that arise because parameter a is an sd, and so scales z itself.
  [[nodiscard]] CATCHABILITY_INLINE T scale_terms(int a, int b, const Change& of_b) const {
    if (a < columns()) return 0.0;
    const int d = a - columns();
    T leverage = skew_[d];
    T total = -drift_[d] * along(b, [&](int j) CATCHABILITY_KERNEL { return sums_.m(d, j); });
    for (int e = 0; e < D; ++e) {
      leverage -= sums_.m(d, e) * (sd_[e] * drift_[e]);
      total += 2 * sd_[e] * curvature_.g(d, e) * of_b.information[d][e];
      if (b == columns() + e) total += sums_.m(d, e) * curvature_.g(d, e);
    }
    return total + leverage * shift_[b][d];
  }

  const ClusterSums<T, P>& sums_;
  const Effects& mode_;
  const double* sd_;
  Curvature<T, D> curvature_;
  Scratch<Effects, kParameters> pull_, shift_;  // r_a and u_a
  Scratch<T, P * triangle_size(D)> third_;      // sum w' x z z'
  Scratch<T, triangle_size(P)> fourth_;         // sum (w'' s - w' z' (sd o v)) x x'
  Effects skew_, drift_;                        // k and v
};

}  // namespace catchability::numerics
