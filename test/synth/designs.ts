/** Its longest path runs from `factor` or `left`, through `mixed` and `total`, to `result`. */
export const chain = `module chain(input ap_clk, input ap_rst, input [15:0] a, output [15:0] y);
  reg [15:0] left = 16'hffff;
  reg [15:0] result = 16'hffff;
  wire [15:0] view = left;
  wire [15:0] mixed = view + {view[7:0], view[15:8]};
  wire [15:0] total = {mixed[3:0], mixed[15:4]} + 16'd12345;
  assign y = result;
  always @(posedge ap_clk) begin
    left <= a;
    result <= total;
\`ifndef SYNTHESIS
    if (ap_rst) $display("%d", total);
\`endif
  end
endmodule
`;

/** Three steps that share an adder, with a binary state and decoded selects. */
export const plainMachine = `module machine(input ap_clk, input ap_rst, input go, input [3:0] a, output done, output [3:0] y);
  reg [1:0] state = 0;
  reg [3:0] total = 0;
  wire [3:0] operand = state == 1 ? a : total;
  assign done = state == 2;
  assign y = total;
  always @(posedge ap_clk) begin
    state <= ap_rst ? 0 : state == 0 ? go : state == 1 ? 2 : 0;
    if (state != 0) total <= total + operand;
  end
endmodule
`;

/** The same, with a one-hot state and a retimed enable. */
export const retimedMachine = `module machine(input ap_clk, input ap_rst, input go, input [3:0] a, output done, output [3:0] y);
  reg [2:0] state = 1;
  reg load = 0;
  reg [3:0] total = 0;
  wire [2:0] next = ap_rst ? 1 : {state[1], state[0] & go, state[2] | state[0] & !go};
  wire [3:0] operand = {4{state[1]}} & a | {4{!state[1]}} & total;
  assign done = state[2];
  assign y = total;
  always @(posedge ap_clk) begin
    state <= next;
    load <= next[1] | next[2];
    if (load) total <= total + operand;
  end
endmodule
`;

export const withRam = `module store(input ap_clk, input we, input [8:0] address, input [7:0] d, output [7:0] y);
  (* no_rw_check *) reg [7:0] words [0:511];
  reg [7:0] q;
  reg [7:0] total = 8'd5;
  assign y = total;
  always @(posedge ap_clk) begin
    if (we) words[address] <= d;
    else q <= words[address];
    total <= we ? 8'd5 : total + q;
  end
endmodule
`;

export const product = `module product(input ap_clk, input [15:0] a, input [15:0] b, output [31:0] y);
  assign y = a * b;
endmodule
`;
