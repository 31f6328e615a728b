// How many fish were in the trawl's path, and what share it kept.
#pragma once

#include "catchability/capture/density.hpp"
#include "catchability/capture/fit.hpp"
#include "catchability/capture/joint.hpp"
