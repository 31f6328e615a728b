// Hauls from Python's dictionary of columns.
#pragma once

#include "catchability/capture/model.hpp"
#include "common.hpp"

namespace catchability::bindings {

/// Distances are already in units of the nominal distance.
inline capture::Hauls to_hauls(const py::dict& columns) {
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

}  // namespace catchability::bindings
