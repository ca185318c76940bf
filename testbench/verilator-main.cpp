// Clocks a testbench that Verilator compiled, until it has finished. An argument names the waveform file.
#include "Vtestbench.h"
#include "verilated.h"
#if VM_TRACE
#include "verilated_vcd_c.h"
#endif

double sc_time_stamp() { return 0; }

int main(int, char **arguments) {
  // Without X, registers that start with seeded noise are what shows a missing reset.
  Verilated::randReset(2);
  Verilated::randSeed(1);
  Verilated::traceEverOn(VM_TRACE);
  Vtestbench *testbench = new Vtestbench;
#if VM_TRACE
  VerilatedVcdC waves;
  testbench->trace(&waves, 99);
  waves.open(arguments[1]);
#endif
  uint64_t edges = 0;
  do {
    testbench->ap_clk = edges & 1;
    testbench->eval();
#if VM_TRACE
    waves.dump(5 * edges);
#endif
    edges++;
  } while (!testbench->finished && !Verilated::gotFinish());
#if VM_TRACE
  waves.close();
#endif
  testbench->final();
  return 0;
}
