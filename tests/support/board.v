// The world around a board: its clock, its LEDs and a serial adapter.
// Each number on standard input is a byte to send; a negative one waits until the board is quiet.
`timescale 1ns / 1ps
module world;
  // The adapter keeps its own time, 1% off.
  localparam real BIT = 1.01e9 / `BAUD, CLOCK = 1e9 / `HERTZ;
  localparam STDIN = 32'h8000_0000, QUIET_CLOCKS = 1200;

  reg clock = 0, to_board = 1;
  wire clock_pin = clock, rx_pin = to_board;
  wire tx_pin, pass_pin, fail_pin;
  always #(CLOCK / 2) clock = ~clock;
  rtl_gen_board board (
    .`CLOCK_PIN(clock_pin), .uart_0__rx__io(rx_pin), .uart_0__tx__io(tx_pin),
    .`PASS_PIN(pass_pin), .`FAIL_PIN(fail_pin));

  reg [7:0] heard;
  reg busy = 0;
  always @(negedge tx_pin) begin
    #(BIT / 2) repeat (8) #BIT heard = {tx_pin, heard[7:1]};
    #BIT if (tx_pin === 1) $display("byte %0d", heard);
    busy = 1;
  end

  integer number, n;
  initial begin
    #(10 * CLOCK) wait (pass_pin === `LIT || fail_pin === `LIT);
    number = -1;
    forever begin
      if (number < 0) begin
        busy = 1;
        while (busy) begin
          busy = 0;
          #(QUIET_CLOCKS * CLOCK);
        end
        $display("quiet %b %b", pass_pin == `LIT, fail_pin == `LIT);
        $fflush;
      end else
        for (n = 0; n < 10; n = n + 1) begin
          to_board = {1'b1, number[7:0], 1'b0} >> n;
          #BIT;
        end
      if ($fscanf(STDIN, "%d", number) != 1) $finish;
    end
  end
endmodule

// The ECP5's cells, whose models in Yosys are beyond Icarus. Initial values do what SGSR would.
module IB(input I, output O);
  assign O = I;
endmodule

module OBZ(input I, input T, output O);
  assign O = T ? 1'bz : I;
endmodule

module FD1S3AX #(parameter GSR = "") (input CK, input D, output reg Q = 0);
  always @(posedge CK) Q <= D;
endmodule

module SGSR(input CLK, input GSR);
endmodule
