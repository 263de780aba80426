#include "h264.hpp"

#include <algorithm>

static void require(bool succeeded, const char *step) {
    if (!succeeded) throw H264Error(std::string("OpenH264 cannot ") + step);
}

H264Encoder::H264Encoder(const std::vector<reel_rendition> &spatial_layers, int temporal_layers)
    : frames_per_s_(spatial_layers.back().frames_per_s) {
    require(spatial_layers.size() <= MAX_SPATIAL_LAYER_NUM, "make so many layers");
    ISVCEncoder *created = nullptr;
    require(WelsCreateSVCEncoder(&created) == 0, "create an encoder");
    encoder_.reset(created);
    int log_level = WELS_LOG_ERROR;
    encoder_->SetOption(ENCODER_OPTION_TRACE_LEVEL, &log_level);

    SEncParamExt settings;
    encoder_->GetDefaultParams(&settings);
    settings.iPicWidth = spatial_layers.back().width;
    settings.iPicHeight = spatial_layers.back().height;
    settings.fMaxFrameRate = frames_per_s_;
    settings.iRCMode = RC_BITRATE_MODE;
    settings.bEnableFrameSkip = false;
    settings.bEnableSceneChangeDetect = false;
    settings.eSpsPpsIdStrategy = CONSTANT_ID;
    settings.iMultipleThreadIdc = 1;
    settings.iTemporalLayerNum = temporal_layers;
    settings.iSpatialLayerNum = spatial_layers.size();
    settings.iTargetBitrate = 0;
    SSpatialLayerConfig *layer = settings.sSpatialLayers;
    for (const reel_rendition &rendition : spatial_layers) {
        layer->iVideoWidth = rendition.width;
        layer->iVideoHeight = rendition.height;
        layer->fFrameRate = rendition.frames_per_s;
        layer->iSpatialBitrate = rendition.rate_bps;
        settings.iTargetBitrate += layer++->iSpatialBitrate;
    }
    require(encoder_->InitializeExt(&settings) == 0, "encode this rendition");
}

std::string H264Encoder::encode(const SSourcePicture &picture, bool is_key) {
    SSourcePicture stamped = picture;
    stamped.iColorFormat = videoFormatI420;
    stamped.uiTimeStamp = 1000 * frames_++ / frames_per_s_;
    if (is_key) encoder_->ForceIntraFrame(true);
    SFrameBSInfo frame{};
    require(encoder_->EncodeFrame(&stamped, &frame) == 0, "encode a frame");
    std::string bytes;
    for (int i = 0; i < frame.iLayerNum; ++i) {
        const SLayerBSInfo &layer = frame.sLayerInfo[i];
        size_t length = 0;
        for (int unit = 0; unit < layer.iNalCount; ++unit) length += layer.pNalLengthInByte[unit];
        bytes.append(reinterpret_cast<const char *>(layer.pBsBuf), length);
    }
    return bytes;
}

H264Transcoder::H264Transcoder(const reel_rendition &target) : encoder_({target}, 1) {
    ISVCDecoder *created = nullptr;
    require(WelsCreateDecoder(&created) == 0, "create a decoder");
    decoder_.reset(created);
    SDecodingParam settings{};
    settings.eEcActiveIdc = ERROR_CON_DISABLE;
    settings.sVideoProperty.eVideoBsType = VIDEO_BITSTREAM_AVC;
    require(decoder_->Initialize(&settings) == 0, "start a decoder");
}

std::string H264Transcoder::transcode(const std::string &segment) {
    const std::string start_code("\0\0\1", 3);
    std::string made;
    for (size_t start = segment.find(start_code), end; start < segment.size(); start = end) {
        end = std::min(segment.find(start_code, start + 1), segment.size());
        const auto *unit = reinterpret_cast<const unsigned char *>(segment.data()) + start;
        SSourcePicture picture{};
        SBufferInfo decoded{};
        require(decoder_->DecodeFrameNoDelay(unit, end - start, picture.pData, &decoded) == 0,
                "decode the segment");
        if (!decoded.iBufferStatus) continue;
        const SSysMEMBuffer &layout = decoded.UsrData.sSystemBuffer;
        picture.iPicWidth = layout.iWidth;
        picture.iPicHeight = layout.iHeight;
        picture.iStride[0] = layout.iStride[0];
        picture.iStride[1] = picture.iStride[2] = layout.iStride[1];
        made += encoder_.encode(picture, made.empty());
    }
    require(!made.empty(), "find a frame in the segment");
    return made;
}
