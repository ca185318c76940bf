// Clocks a testbench that Yosys turned into C++, until it has finished. With WAVES, it writes waves.vcd.
#include <cstdio>
#include <cstring>
#include <string>

static void print_real(const char *conversion, unsigned long long bits) {
  double number;
  memcpy(&number, &bits, sizeof number);
  printf((std::string("%") + conversion).c_str(), number);
}

static void print_integer(unsigned long long number, int bits, char letter, int flags, int columns, int precision) {
  char format[16] = "%", *end = format + 1;
  for (int flag = 0; flag < 5; flag++)
    if (flags & 16 >> flag) *end++ = "-0+ #"[flag];
  if (letter == 'd' && bits < 64 && number >> (bits - 1)) number -= 1ull << bits;
  sprintf(end, letter == 'c' ? "*%c" : "*.*ll%c", letter);
  if (letter == 'c') printf(format, columns, (int)number);
  else printf(format, columns, precision, number);
}

// Prints text, and formats the numbers that Yosys could not, which come as <takt-real ...> and <takt-integer ...>.
static void print(const std::string &text) {
  for (size_t at = 0; at < text.size();) {
    const char *rest = text.c_str() + at;
    unsigned long long number;
    int bits, flags, columns, precision, length = 0;
    char format[32], letter;
    if (sscanf(rest, "<takt-real %31s %llx>%n", format, &number, &length) == 2 && length) print_real(format, number);
    else if (sscanf(rest, "<takt-integer %llx %d %c %d %d %d>%n", &number, &bits, &letter, &flags, &columns,
                    &precision, &length) == 6 && length)
      print_integer(number, bits, letter, flags, columns, precision);
    else putchar(*rest), length = 1;
    at += length;
  }
}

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
