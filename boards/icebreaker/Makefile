# make; make load; make stream INPUT=samples.wav PORT=/dev/ttyUSB1
BOARD ?= icebreaker
PORT ?= /dev/ttyUSB1
BITSTREAM := build/halfband.bin

.PHONY: load stream

$(BITSTREAM): filter.toml
	rtl-gen board filter.toml --board $(BOARD) -o build

load: $(BITSTREAM)
	iceprog $(BITSTREAM)

stream: $(BITSTREAM)
	rtl-gen stream build "$(INPUT)" filtered.wav --port "$(PORT)"
