// Which fish end up in the trawl, and which under the echo sounder.
#pragma once

#include "catchability/availability/encounters.hpp"
#include "catchability/availability/kalman.hpp"
#include "catchability/availability/likelihood.hpp"
#include "catchability/availability/simulate.hpp"
