// How a new vessel or gear compares with the old one.
#pragma once

#include "catchability/calibration/fit.hpp"
#include "catchability/calibration/smooth/fit.hpp"
