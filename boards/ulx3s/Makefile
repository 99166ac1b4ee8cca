# make; make load; make stream INPUT=samples.wav PORT=/dev/ttyUSB0
# ulx3s is the 85F. The others are ulx3s-12f, ulx3s-25f and ulx3s-45f.
BOARD ?= ulx3s
PORT ?= /dev/ttyUSB0
BITSTREAM := build/crossover.bit

.PHONY: load stream

$(BITSTREAM): filter.toml
	rtl-gen board filter.toml --board $(BOARD) -o build

load: $(BITSTREAM)
	openFPGALoader -b ulx3s $(BITSTREAM)

stream: $(BITSTREAM)
	rtl-gen stream build "$(INPUT)" filtered.wav --port "$(PORT)"
