#include <iostream>
#include <vector>

#include <reelcache.hpp>

int main() try {
    // Two ten-minute titles in two renditions. Half of the viewers leave after two minutes.
    const reel_fgs_section sections[] = {{120, 1.0}, {480, 0.5}};
    const reel_fgs_client clients[] = {reel::fgs_client(1e6, 0.4), reel::fgs_client(3e6, 0.6)};
    const std::vector<reel_fgs_title> titles = {reel::fgs_title(0.3, 1e6, sections, clients),
                                                reel::fgs_title(0.1, 1e6, sections, clients)};
    auto problem = reel::fgs_problem(titles, 250'000'000);
    problem.coding = REEL_FGS_REPLICATED;

    const auto plan = reel::fgs_plan::create(problem);
    for (const reel_fgs_cached &part : plan.sections(0))
        std::cout << "rendition " << part.client << ": store " << part.cached_s << " s from "
                  << part.start_s << " s\n";
    const auto totals = plan.describe();
    return totals.origin_bps < totals.uncached_origin_bps ? 0 : 1;
} catch (const reel::error &error) {
    std::cerr << "reelcache: " << error.what() << '\n';
    return 1;
}
