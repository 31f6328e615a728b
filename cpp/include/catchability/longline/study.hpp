// One replicate of a simulation study: a survey is drawn, and every model fitted to it.
#pragma once

#include <utility>
#include <vector>

#include "catchability/longline/fit.hpp"
#include "catchability/longline/simulate.hpp"
#include "catchability/numerics/study.hpp"

namespace catchability::longline::detail {

class StudyReplicate {
 public:
  StudyReplicate(const Truth& truth, const Span<double>& hooks, const Span<double>& soak,
                 std::vector<Options> models)
      : truth_(truth), models_(std::move(models)) {
    check(truth_);
    for (const Options& options : models_) check(options);
    const std::vector<double> none(hooks.size());
    design_ = prepare({soak, hooks, none, none, none}, false, {});
  }

  /// One outcome a model: that of its first parameter.
  void operator()(numerics::Stream& stream, std::vector<numerics::Outcome>& outcomes,
                  Watch watch) const {
    Sample sample = design_;
    for (Set& set : sample) set = {draw_hooks(truth_, set.fished(), set.soak, stream), set.soak};
    for (std::size_t m = 0; m < models_.size(); ++m) {
      outcomes.at(m) = numerics::outcome_of(fit_sample(sample, models_[m], watch), 0);
    }
  }

 private:
  Truth truth_;
  std::vector<Options> models_;
  Sample design_;
};

}  // namespace catchability::longline::detail
