# Builds the proxy against an installed Reelcache, which pkg-config finds.
# On Debian it needs: g++ pkg-config libcpp-httplib-dev libosip2-dev libopenh264-dev

BUILD ?= build
# The heavy work is all in libraries, so a quick build costs little speed.
CXXFLAGS ?= -O0
PACKAGES := reelcache cpp-httplib libosip2 openh264
COMPILE = $(CXX) -std=c++17 -pthread -Wall -Wextra -pedantic -Werror $(CXXFLAGS)
OBJECTS := $(patsubst %.cpp,$(BUILD)/%.o,$(wildcard *.cpp host/*.cpp))

.DELETE_ON_ERROR:

$(BUILD)/reelcache-proxy: $(OBJECTS)
	$(COMPILE) $(LDFLAGS) -o $@ $^ $$(pkg-config --libs $(PACKAGES))

# Makes the demo's scalable video.
$(BUILD)/encode-svc: $(BUILD)/demo/encode_svc.o $(BUILD)/host/h264.o $(BUILD)/host/options.o
	$(COMPILE) $(LDFLAGS) -o $@ $^ $$(pkg-config --libs openh264)

$(BUILD)/%.o: %.cpp
	@mkdir -p $(@D)
	$(COMPILE) $$(pkg-config --cflags $(PACKAGES)) -MMD -MP -c -o $@ $<

-include $(OBJECTS:.o=.d) $(BUILD)/demo/encode_svc.d
