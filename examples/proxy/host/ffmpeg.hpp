// Makes one MPEG-TS segment from another by running ffmpeg.
#pragma once

#include <condition_variable>
#include <mutex>
#include <string>

#include <reelcache.h>

class Ffmpeg {
  public:
    // Each process has one thread, and further jobs wait for their turn.
    explicit Ffmpeg(unsigned most_processes) : most_(most_processes) {}

    // Keeps the timestamps and the audio, so the result plays between the origin's segments.
    // Throws if ffmpeg fails.
    std::string transcode(const std::string &segment, const reel_rendition &target);
    // The most processes that have run at once.
    unsigned peak() const;

  private:
    const unsigned most_;
    mutable std::mutex mutex_;
    std::condition_variable turn_;
    unsigned running_ = 0, peak_ = 0;
};
