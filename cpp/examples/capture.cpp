// Fits model 1 to rows of: count, distance.
#include <catchability/capture.hpp>

#include "table.hpp"

int main() {
  return run([] {
    const auto columns = read_columns(2);
    catchability::capture::Hauls hauls;
    hauls.count = columns[0];
    hauls.distance = columns[1];
    print(catchability::capture::fit(hauls));
  });
}
