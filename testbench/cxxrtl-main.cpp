// Clocks a testbench that Yosys turned into C++, until it has finished. With WAVES, it writes waves.vcd.
#include <cstdio>

#include "model.cpp"
#if WAVES
#include <cxxrtl/cxxrtl_vcd.h>
#endif

int main() {
  cxxrtl_design::p_testbench *testbench = new cxxrtl_design::p_testbench;
#if WAVES
  cxxrtl::debug_items items;
  testbench->debug_info(&items, nullptr, "");
  cxxrtl::vcd_writer waves;
  waves.add(items, [](const std::string &name, const cxxrtl::debug_item &item) {
    return name.rfind("dut ", 0) == 0 && item.type != cxxrtl::debug_item::MEMORY;
  });
  FILE *file = fopen("waves.vcd", "wb");
#endif
  uint64_t edges = 0;
  do {
    testbench->p_ap__clk.set<bool>(edges & 1);
    testbench->step();
#if WAVES
    // A step ends once the registers have changed; another one brings the logic behind them up to date.
    testbench->step();
    waves.sample(5 * edges);
    fwrite(waves.buffer.data(), 1, waves.buffer.size(), file);
    waves.buffer.clear();
#endif
    edges++;
  } while (!testbench->p_finished.get<bool>());
#if WAVES
  fclose(file);
#endif
  return 0;
}
