// Python's validated columns as the core's Tows.
#pragma once

#include "catchability/calibration/tows.hpp"
#include "common.hpp"

namespace catchability::bindings {

inline calibration::Tows to_tows(const py::dict& columns) {
  calibration::Tows tows;
  tows.pair = column<std::int64_t>(columns, "pair");
  const auto sized = [&](const char* name) {
    const auto values = column(columns, name);
    if (!values.empty() && values.size() != tows.rows()) throw py::value_error(name);
    return values;
  };
  tows.control = sized("control");
  tows.test = sized("test");
  tows.length = sized("length");
  tows.control_effort = sized("control_effort");
  tows.test_effort = sized("test_effort");
  tows.control_fraction = sized("control_fraction");
  tows.test_fraction = sized("test_fraction");
  tows.covariates = column(columns, "covariates");
  tows.covariate_count = tows.rows() > 0 ? tows.covariates.size() / tows.rows() : 0;
  return tows;
}

}  // namespace catchability::bindings
