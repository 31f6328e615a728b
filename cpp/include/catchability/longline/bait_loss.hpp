// The total rate at which baits are taken, which the baited hooks alone determine.
#pragma once

#include <cmath>
#include <vector>

#include "catchability/longline/likelihood.hpp"
#include "catchability/numerics/roots.hpp"

namespace catchability::longline::detail {

/// The log-likelihood sum(R log(1 - exp(-rate S))) - rate sum(B S), for B baits left and R taken.
class BaitLoss {
 public:
  explicit BaitLoss(const Sample& sample) {
    for (const Set& set : sample) {
      baited_ += set.baited;
      baited_time_ += set.baited * set.soak;
      if (set.taken() == 0) continue;
      taken_ += set.taken();
      taken_time_ += set.taken() * set.soak;
      if (soaks_.empty() || soaks_.back().time != set.soak) soaks_.push_back({set.soak, 0});
      soaks_.back().taken += set.taken();
    }
  }

  /// Multiplies the likelihood by rate^power exp(-time rate), as a prior does.
  void tilt(double power, double time) {
    power_ += power;
    baited_time_ += time;
  }

  [[nodiscard]] double log_density(double log_rate, Watch watch) const {
    const double rate = std::exp(log_rate);
    return log_all_taken(rate, watch) - rate * baited_time_ + power_ * log_rate;
  }

  /// The maximum: infinite if no bait is left. With h(x) = x / (exp(x) - 1) it is the root of
  /// sum(R h(rate S)) - rate sum(B S), which falls and is convex, so Newton's method cannot fail.
  [[nodiscard]] double best_rate(Watch watch) const {
    if (baited_time_ == 0) return taken_ > 0 ? kInfinity : kNaN;
    if (taken_ == 0) return power_ / baited_time_;
    double rate = std::log1p(taken_ / baited_) * taken_ / taken_time_;
    for (int iteration = 0; iteration < 1000; ++iteration) {
      double value = power_ - rate * baited_time_;
      double slope = -rate * baited_time_;  // in log(rate)
      poll(watch);
      for (const Soak& soak : soaks_) {
        const double x = rate * soak.time;
        const double h = x / std::expm1(x);
        value += soak.taken * h;
        slope += soak.taken * h * (1 - x - h);
      }
      const double step = -value / slope;
      rate *= std::max(1 + step, 1e-3);
      if (std::abs(step) < 1e-9) return rate;
    }
    return kNaN;
  }

  /// With no bait left: the rate at which that outcome has probability `tail`.
  [[nodiscard]] double least_rate(double tail, Watch watch) const {
    const auto excess = [&](double x) {
      return log_all_taken(std::exp(x), watch) - std::log(tail);
    };
    const double reach = std::log(-std::log(share_taken(-std::log(tail) / taken_)));
    const double low = reach - std::log(soaks_.back().time) - 0.1;
    const double high = reach - std::log(soaks_.front().time) + 0.1;
    return std::exp(numerics::find_root(excess, low, excess(low), high, excess(high), 1e-12));
  }

 private:
  struct Soak {
    double time, taken;
  };

  /// Before a pass over the soaks, unless it is too short to matter.
  void poll(Watch watch) const {
    if (soaks_.size() > 1000) watch.poll();
  }

  [[nodiscard]] double log_all_taken(double rate, Watch watch) const {
    poll(watch);
    double sum = 0;
    for (const Soak& soak : soaks_) sum += soak.taken * std::log(share_taken(rate * soak.time));
    return sum;
  }

  std::vector<Soak> soaks_;
  double baited_ = 0, baited_time_ = 0, taken_ = 0, taken_time_ = 0, power_ = 0;
};

}  // namespace catchability::longline::detail
