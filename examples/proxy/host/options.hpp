// The command line: pairs of --name and value.
#pragma once

#include <map>
#include <optional>

#include <reelcache.h>

#include "text.hpp"

class Options {
  public:
    // Only the flags that `usage` names are accepted.
    Options(const std::vector<std::string> &words, const std::string &usage);

    std::vector<std::string> all(const std::string &flag) const;
    // A flag with no fallback is required.
    std::string text(const std::string &flag, const char *fallback = nullptr) const;
    double number(const std::string &flag, double least, double most,
                  const char *fallback = nullptr) const;
    Address address(const std::string &flag, const char *fallback = nullptr) const;
    // The number that the flag's value stands for.
    uint32_t choice(const std::string &flag, const std::map<std::string, uint32_t> &choices,
                    const char *fallback) const;
    // Every `--rendition WIDTH,HEIGHT,FPS,BPS`, of which there must be one at least.
    std::vector<reel_rendition> renditions() const;

  private:
    std::map<std::string, std::vector<std::string>> values_;
};
