// Encoding and transcoding H.264 inside the process, with OpenH264. Where every viewer has a
// transcoder, starting ffmpeg for each would cost more than the work itself.
#pragma once

#include <memory>
#include <stdexcept>
#include <string>
#include <vector>

#include <reelcache.h>
#include <wels/codec_api.h>

struct H264Error : std::runtime_error {
    using std::runtime_error::runtime_error;
};

class H264Encoder {
  public:
    // More than one spatial layer makes an SVC stream. Each has its own rate, and the smallest
    // comes first. Pictures are scaled down to fit.
    H264Encoder(const std::vector<reel_rendition> &spatial_layers, int temporal_layers);
    // One frame in Annex B form.
    std::string encode(const SSourcePicture &picture, bool is_key);

  private:
    std::unique_ptr<ISVCEncoder, void (*)(ISVCEncoder *)> encoder_{nullptr, WelsDestroySVCEncoder};
    double frames_per_s_;
    uint64_t frames_ = 0;
};

class H264Transcoder {
  public:
    explicit H264Transcoder(const reel_rendition &target);
    // Takes and gives a segment in Annex B form that starts with a key frame. The source has one
    // slice in each frame, and no B-frames. Throws an H264Error if it is damaged.
    std::string transcode(const std::string &segment);

  private:
    std::unique_ptr<ISVCDecoder, void (*)(ISVCDecoder *)> decoder_{nullptr, WelsDestroyDecoder};
    H264Encoder encoder_;
};
