// For diving fish that start at three depths, the chances of meeting the beam and the trawl.
#include <catchability/availability.hpp>
#include <cstdio>

#include "table.hpp"

namespace availability = catchability::availability;

int main() {
  return run([] {
    availability::Behaviour behaviour;
    auto& grid = behaviour.grid;
    grid.z = catchability::Vector::LinSpaced(2, -300, 0);
    grid.time = catchability::Vector::LinSpaced(2, -600, 600);
    behaviour.axes[availability::kAthwart] = {grid.constant(0), grid.constant(0.1),
                                              grid.constant(0.08)};
    behaviour.axes[availability::kVertical] = {grid.constant(-0.02), grid.constant(0.2),
                                               grid.constant(0.04)};
    const std::vector<double> y{10};
    const std::vector<double> z{-290, -280, -270};
    availability::SimulationOptions options;
    options.seed = 1;
    const availability::Gear gear;
    const auto map = availability::probability_map(behaviour, gear, y, z, gear.trawl_time, options);
    for (int row = 0; row < 3; ++row) std::printf("%g %g\n", map.beam(row, 0), map.trawl(row, 0));
  });
}
