// Encodes raw I420 pictures from standard input as H.264 SVC on standard output. ffmpeg cannot.
#include <iostream>

#include "../host/h264.hpp"
#include "../host/options.hpp"

int main(int count, char **arguments) try {
    const Options options({arguments + 1, arguments + count},
                          "--rendition WIDTH,HEIGHT,FPS,BPS... --temporal-layers N --key-every N");
    const auto layers = options.renditions();
    const size_t key_every = options.number("--key-every", 1, 1e6);
    H264Encoder encoder(layers, options.number("--temporal-layers", 1, 4));

    const int width = layers.back().width, height = layers.back().height;
    std::vector<unsigned char> pixels(width * height * 3 / 2);
    SSourcePicture picture{};
    picture.iPicWidth = picture.iStride[0] = width;
    picture.iPicHeight = height;
    picture.iStride[1] = picture.iStride[2] = width / 2;
    picture.pData[0] = pixels.data();
    picture.pData[1] = picture.pData[0] + width * height;
    picture.pData[2] = picture.pData[1] + width * height / 4;
    for (size_t frame = 0; std::fread(pixels.data(), pixels.size(), 1, stdin) == 1; ++frame)
        std::cout << encoder.encode(picture, frame % key_every == 0);
    return std::cout.flush() ? 0 : 1;
} catch (const std::exception &error) {
    std::cerr << "encode-svc: " << error.what() << '\n';
    return 1;
}
