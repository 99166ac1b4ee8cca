# make; make load; make stream INPUT=samples.wav PORT=/dev/ttyUSB1
BOARD ?= ice40-hx8k
PORT ?= /dev/ttyUSB1
BITSTREAM := build/decimator.bin

.PHONY: load stream

$(BITSTREAM): filter.toml
	rtl-gen board filter.toml --board $(BOARD) -o build

load: $(BITSTREAM)
	iceprog -S $(BITSTREAM)

stream: $(BITSTREAM)
	rtl-gen stream build "$(INPUT)" filtered.wav --port "$(PORT)"
