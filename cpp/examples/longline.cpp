// Fits MEM1 to rows of: soak, baited, empty, target, other.
#include <catchability/longline.hpp>

#include "table.hpp"

int main() {
  return run([] {
    const auto columns = read_columns(5);
    print(
        catchability::longline::fit({columns[0], columns[1], columns[2], columns[3], columns[4]}));
  });
}
