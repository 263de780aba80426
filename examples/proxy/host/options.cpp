#include "options.hpp"

Options::Options(const std::vector<std::string> &words, const std::string &usage) {
    for (size_t i = 0; i < words.size(); i += 2) {
        const std::string &flag = words[i];
        if (flag.rfind("--", 0) != 0 || usage.find(flag + " ") == usage.npos)
            throw Failure(400, flag + " is not a flag of this scheme");
        if (i + 1 == words.size()) throw Failure(400, flag + " needs a value");
        values_[flag].push_back(words[i + 1]);
    }
}

std::vector<std::string> Options::all(const std::string &flag) const {
    const auto found = values_.find(flag);
    return found == values_.end() ? std::vector<std::string>() : found->second;
}

std::string Options::text(const std::string &flag, const char *fallback) const {
    const auto given = all(flag);
    if (given.size() > 1) throw Failure(400, flag + " is given twice");
    if (given.empty() && !fallback) throw Failure(400, flag + " is required");
    return given.empty() ? fallback : given[0];
}

double Options::number(const std::string &flag, double least, double most,
                       const char *fallback) const {
    return ::number(text(flag, fallback), flag, least, most);
}

Address Options::address(const std::string &flag, const char *fallback) const {
    return Address::parse(text(flag, fallback), flag);
}

uint32_t Options::choice(const std::string &flag, const std::map<std::string, uint32_t> &choices,
                         const char *fallback) const {
    const auto found = choices.find(text(flag, fallback));
    if (found != choices.end()) return found->second;
    std::string names;
    for (const auto &choice : choices) names += " " + choice.first;
    throw Failure(400, flag + " must be one of:" + names);
}

std::vector<reel_rendition> Options::renditions() const {
    std::vector<reel_rendition> ladder;
    for (const std::string &given : all("--rendition")) {
        const auto parts = fields(given, ',', "--rendition", "WIDTH,HEIGHT,FPS,BPS");
        reel_rendition &rendition = ladder.emplace_back();
        rendition.width = ::number(parts[0], "a rendition's width", 16u, 8192u);
        rendition.height = ::number(parts[1], "a rendition's height", 16u, 8192u);
        rendition.frames_per_s = ::number(parts[2], "a rendition's frame rate", 1.0, 240.0);
        rendition.rate_bps = ::number(parts[3], "a rendition's bit rate", 1e3, 1e9);
    }
    if (ladder.empty()) throw Failure(400, "--rendition is required");
    return ladder;
}
